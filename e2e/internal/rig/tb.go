package rig

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
)

// TB is the part of testing.TB that the rig needs. Main provides one to programs.
type TB interface {
	Cleanup(func())
	Context() context.Context
	Errorf(format string, args ...any)
	Failed() bool
	Fatalf(format string, args ...any)
	Helper()
	Logf(format string, args ...any)
	Name() string
	Skipf(format string, args ...any)
	TempDir() string
}

// Main runs a program that uses the rig, cleans up, and exits: with 1 if the
// program failed or lacked a part. An interrupt ends the TB's Context.
func Main(run func(t TB)) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	p := &program{ctx: ctx}
	await(func() { run(p) })
	stop()
	for _, cleanup := range slices.Backward(p.cleanups) {
		await(cleanup)
	}
	if p.Failed() {
		os.Exit(1)
	}
	os.Exit(0)
}

// await gives f a goroutine of its own, which Fatalf may end.
func await(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

type program struct {
	ctx    context.Context
	failed atomic.Bool

	mu       sync.Mutex
	cleanups []func()
}

func (p *program) Context() context.Context { return p.ctx }
func (p *program) Failed() bool             { return p.failed.Load() }
func (p *program) Helper()                  {}
func (p *program) Name() string             { return filepath.Base(os.Args[0]) }

func (p *program) Cleanup(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cleanups = append(p.cleanups, f)
}

func (p *program) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, format+"\n", args...)
}

func (p *program) Errorf(format string, args ...any) {
	p.failed.Store(true)
	p.Logf(format, args...)
}

func (p *program) Fatalf(format string, args ...any) {
	p.Errorf(format, args...)
	runtime.Goexit()
}

func (p *program) Skipf(format string, args ...any) { p.Fatalf(format, args...) }

func (p *program) TempDir() string {
	dir, err := os.MkdirTemp("", "actgate-")
	must(p, err)
	p.Cleanup(func() { must(p, os.RemoveAll(dir)) })
	return dir
}
