//go:build linux

package main

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// cores says who runs where. With only two, Envoy shares the load generator's.
type cores struct {
	server, envoy, load string
	all                 []string
	taskset             string
}

func assignCores(t rig.TB) cores {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		t.Fatalf("%v", err)
	}
	var all []string
	for cpu := 0; len(all) < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			all = append(all, strconv.Itoa(cpu))
		}
	}
	taskset, err := exec.LookPath("taskset")
	if err != nil || len(all) < 2 {
		t.Fatalf("the benchmark needs two cores, and taskset from util-linux")
	}
	return cores{server: all[0], envoy: all[1], load: all[len(all)-1], all: all, taskset: taskset}
}

// pin makes cmd start on one core, so that its runtime sizes itself for one.
func (c cores) pin(cmd *exec.Cmd, core string) {
	cmd.Args = append([]string{c.taskset, "--cpu-list", core, cmd.Path}, cmd.Args[1:]...)
	cmd.Path = c.taskset
}

// moveSelf moves every thread of this process to the given cores.
func (c cores) moveSelf(to ...string) error {
	return exec.Command(c.taskset, "--all-tasks", "--pid", "--cpu-list", strings.Join(to, ","), strconv.Itoa(os.Getpid())).Run()
}

// cpuTime returns the user and system time of p, or 0 for nil.
func (b *bench) cpuTime(p *rig.Process) time.Duration {
	if p == nil {
		return 0
	}
	// The clock of clock_getcpuclockid(3), which is finer than /proc's 10 ms.
	const schedClock = 2
	var spent unix.Timespec
	b.must(unix.ClockGettime(int32(^p.PID()<<3|schedClock), &spent))
	return time.Duration(spent.Nano())
}

// residentMB returns the memory that p holds, and the most that it has held.
func (b *bench) residentMB(p *rig.Process) (now, peak float64) {
	proc, err := procfs.NewProc(p.PID())
	b.must(err)
	status, err := proc.NewStatus()
	b.must(err)
	return float64(status.VmRSS) / 1e6, float64(status.VmHWM) / 1e6
}

func cpuModel() string {
	if fs, err := procfs.NewDefaultFS(); err == nil {
		if cpus, err := fs.CPUInfo(); err == nil && len(cpus) > 0 && cpus[0].ModelName != "" {
			return cpus[0].ModelName
		}
	}
	return "Unknown processor"
}
