//go:build linux

// Bench measures what a check costs, beside a gRPC server that checks nothing
// and beside Envoy's own JWT filter, and prints Markdown tables.
//
// Each run starts a fresh server, pinned to one core, and warms it up. The
// servers of a row take turns, and a line shows the round with the median ratio.
// Times differ between machines and hours: compare ratios only.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/actgate/actgate/e2e/internal/rig"
)

type row struct {
	name, about string
	measure     func(*bench)
}

var rows = []row{
	{"cached", "1,000 tokens in turn, records off", (*bench).cached},
	{"records", "the same, with a record for every check", (*bench).records},
	{"new", "every token new", (*bench).newTokens},
	{"policies", "10,000 policies and 100 issuers", (*bench).manyPolicies},
	{"revocations", "100,000 revocations", (*bench).manyRevocations},
	{"limits", "a limit, in memory and in Redis", (*bench).limits},
	{"latency", "one check in flight", (*bench).latency},
	{"memory", "a million distinct tokens", (*bench).memory},
	{"mcp", "MCP bodies of 100 KB and 1 MB", (*bench).mcpBodies},
	{"flood", "floods of costly checks, within the chart's memory", (*bench).floods},
	{"streams", "1,000 open streams and lists of 2 MB, by ext_proc", (*bench).streams},
	{"exchange", "a cached token exchange", (*bench).cachedExchange},
	{"envoy", "through Envoy, beside its JWT filter", (*bench).throughEnvoy},
	{"extproc", "ext_proc beside ext_authz", (*bench).extProc},
	{"module", "the Envoy module with known tokens, beside Envoy's own filters and ext_authz", (*bench).moduleKnown},
	{"module-new", "the Envoy module with every token new", (*bench).moduleNew},
	{"module-load", "the Envoy module with one connection, and with two workers", (*bench).moduleShapes},
}

type options struct {
	rounds     int
	scale      float64
	profileDir string
}

type bench struct {
	options
	t      rig.TB
	cores  cores
	work   *workload
	row    string // the one being measured
	header string // of the table being printed
}

func main() {
	log.SetFlags(0)
	var opts options
	flag.IntVar(&opts.rounds, "rounds", 5, "runs of each server in a row")
	flag.Float64Var(&opts.scale, "scale", 1, "factor on every count of checks, policies and revocations")
	flag.StringVar(&opts.profileDir, "cpuprofile", "", "`folder` for a CPU profile of the gate in each row, taken in a run of its own")
	names := flag.String("rows", "", "the rows to measure, separated by commas (default all)")
	emptyAddr := flag.String("empty-server", "", "be the empty server on this `address`; the benchmark starts itself so")
	flag.Usage = usage
	flag.Parse()
	if *emptyAddr != "" {
		log.Fatal(serveEmpty(*emptyAddr))
	}

	chosen, err := choose(*names)
	if err == nil && (opts.rounds < 1 || opts.scale <= 0 || flag.NArg() > 0) {
		err = errors.New("-rounds and -scale must be positive, and there are no arguments")
	}
	if err != nil {
		log.Print(err)
		usage()
		os.Exit(2)
	}

	rig.Main(func(t rig.TB) {
		rig.Binary(t)
		b := &bench{options: opts, t: t, cores: assignCores(t)}
		b.work = newWorkload(b)
		fmt.Printf("%s, %d cores, %s. Medians of %d rounds at scale %g; every request was allowed.\n",
			cpuModel(), len(b.cores.all), runtime.Version(), b.rounds, b.scale)
		for _, r := range chosen {
			b.row = r.name
			r.measure(b)
		}
	})
}

func choose(names string) ([]row, error) {
	if names == "" {
		return rows, nil
	}
	var chosen []row
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == strings.TrimSpace(name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no row %q", name)
		}
		chosen = append(chosen, rows[i])
	}
	return chosen, nil
}

func usage() {
	log.Print("Flags:")
	flag.PrintDefaults()
	log.Print("Rows:")
	for _, r := range rows {
		log.Printf("  %-12s %s", r.name, r.about)
	}
}

// count applies -scale.
func (b *bench) count(full int) int { return max(1, int(float64(full)*b.scale)) }

// print adds a line to the table with this header, and opens that table if need be.
func (b *bench) print(header string, cells ...string) {
	if b.header != header {
		b.header = header
		fmt.Printf("\n%s\n%s|\n", header, strings.Repeat("|---", len(cells)))
	}
	fmt.Printf("| %s |\n", strings.Join(cells, " | "))
}

func (b *bench) must(err error) {
	if err != nil {
		b.t.Fatalf("%s: %v", b.row, err)
	}
}
