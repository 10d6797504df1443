package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A Process is a running child, killed when its TB ends.
type Process struct {
	t              TB
	name           string
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// StartProcess starts cmd and keeps whatever output cmd does not send elsewhere.
// The end of its standard error is logged if the TB fails.
func StartProcess(t TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, name: filepath.Base(cmd.Path), cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	cmd.WaitDelay = time.Second
	tieToParent(cmd)
	must(t, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // Wait, below, reports the exit status
	}()
	t.Cleanup(func() {
		p.Kill()
		switch log := p.Log(); {
		case strings.Contains(log, "WARNING: DATA RACE"):
			t.Errorf("%s has a data race:\n%s", p.name, log)
		case t.Failed() && log != "":
			t.Logf("the log of %s ends:\n%s", p.name, log[max(0, len(log)-4096):])
		}
	})
	return p
}

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Stdout returns the standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Log returns the standard error so far.
func (p *Process) Log() string { return p.stderr.String() }

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Signal sends sig to the process.
func (p *Process) Signal(sig os.Signal) {
	p.t.Helper()
	must(p.t, p.cmd.Process.Signal(sig))
}

// Wait waits for the process to exit and returns its status, -1 if a signal ended it.
func (p *Process) Wait() int {
	p.t.Helper()
	Eventually(p.t, p.name+" to exit", func() bool { return !p.Running() })
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and returns the exit status.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the process at once, as a crash would.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // fails only if it has exited
	<-p.exited
}

// Await is Eventually, but fails at once if the process exits first.
func (p *Process) Await(what string, holds func() bool) {
	p.t.Helper()
	Eventually(p.t, what, func() bool {
		p.t.Helper()
		running := p.Running()
		if holds() {
			return true
		}
		if !running {
			p.t.Fatalf("%s ended (%v) during the wait for %s", p.name, p.cmd.ProcessState, what)
		}
		return false
	})
}

// AwaitLog waits until the standard error contains text.
func (p *Process) AwaitLog(text string) {
	p.t.Helper()
	p.Await("the log line "+text, func() bool { return strings.Contains(p.Log(), text) })
}

// wholeLines returns the finished lines of the standard output.
func (p *Process) wholeLines() []string {
	lines := strings.Split(p.Stdout(), "\n")
	return lines[:len(lines)-1]
}

type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(data)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}
