package rig

import (
	"encoding/json"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
)

// An Envoy is a running proxy, configured by deploy/envoy/envoy.yaml.
type Envoy struct {
	*Process
	Addr, AdminAddr string
	URL             string // http or https, and Addr
}

// FindEnvoy returns the path of $ENVOY, else of envoy on PATH, else of the one
// that make installed, else "".
func FindEnvoy(t TB) string {
	t.Helper()
	return findTool(t, "ENVOY", "envoy")
}

// NeedEnvoy is FindEnvoy, but without Envoy it skips, or fails in CI.
func NeedEnvoy(t TB) string {
	t.Helper()
	path := FindEnvoy(t)
	if path == "" {
		Missing(t, "Envoy", "run `make envoy`, or set ENVOY to its path")
	}
	return path
}

// StartEnvoy runs Envoy before the gate at gateAddr (host:port or unix:PATH)
// and waits until it listens. The upstream is Echo, unless an option names another.
func StartEnvoy(t TB, gateAddr string, options ...EnvoyOption) *Envoy {
	t.Helper()
	path := NeedEnvoy(t)
	config := loadEnvoyConfig(t)
	config.Gates = []string{gateAddr}
	for _, option := range options {
		option(config)
	}
	if config.Upstream == "" {
		config.Upstream = Listen(t, http.HandlerFunc(Echo))
	}
	e := &Envoy{Addr: FreeAddr(t), AdminAddr: FreeAddr(t)}
	e.URL = "http://" + e.Addr
	if config.FilterChain["transport_socket"] != nil {
		e.URL = "https://" + e.Addr
	}

	file := filepath.Join(t.TempDir(), "envoy.json")
	WriteFile(t, file, config.render(e.Addr, e.AdminAddr))
	cmd := exec.Command(path, "--config-path", file, "--concurrency", "1", "--disable-hot-restart",
		"--log-level", "warn", "--file-flush-interval-msec", "50")
	if config.Prepare != nil {
		config.Prepare(cmd)
	}
	e.Process = StartProcess(t, cmd)
	e.Await("Envoy to start", func() bool {
		return answers("http://"+e.AdminAddr+"/ready") && e.Stat("listener_manager.workers_started") == 1
	})
	return e
}

// Send sends r through Envoy.
func (e *Envoy) Send(r Request) Response {
	e.t.Helper()
	response, err := Do(e.Addr, r)
	must(e.t, err)
	return response
}

// Stat returns one of Envoy's counters or gauges, such as
// cluster.actgate.membership_healthy. One that does not exist yet is 0.
func (e *Envoy) Stat(name string) int {
	e.t.Helper()
	_, body, err := get("http://" + e.AdminAddr + "/stats?format=json&filter=" + name)
	must(e.t, err)
	var page struct {
		Stats []struct {
			Name  string
			Value int
		}
	}
	must(e.t, json.Unmarshal([]byte(body), &page))
	for _, stat := range page.Stats {
		if stat.Name == name {
			return stat.Value
		}
	}
	return 0
}

// AccessLogOf waits for the access log line of the request that got this response.
func (e *Envoy) AccessLogOf(response Response) string {
	e.t.Helper()
	var found string
	e.Await("an access log line", func() bool {
		for _, line := range e.wholeLines() {
			if strings.Contains(line, `"request_id":"`+response.RequestID()+`"`) {
				found = line
			}
		}
		return found != ""
	})
	return found
}
