// Package rig runs the real parts that end-to-end tests, the demo and the
// benchmark share: the actgate binary, Envoy with deploy/envoy/envoy.yaml, an
// upstream, a key server and Redis.
//
// Everything listens on free loopback ports and stops when its TB ends. Helpers
// fail the TB in place of returning errors.
package rig

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Patience bounds every wait. It is long because a loaded machine is not a failure.
const Patience = 60 * time.Second

// A Stack is a gate behind Envoy. Its methods are Envoy's.
type Stack struct {
	*Envoy
	Gate *Gate
}

// Start runs a gate with the configuration at the given path, and Envoy before it.
func Start(t TB, config string, options ...EnvoyOption) *Stack {
	t.Helper()
	NeedEnvoy(t)
	gate := Serve(t, config)
	return &Stack{Envoy: StartEnvoy(t, gate.GRPCAddr, options...), Gate: gate}
}

// Eventually waits until holds returns true.
func Eventually(t TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Patience, what)
		}
		select {
		case <-time.After(10 * time.Millisecond):
		case <-t.Context().Done():
			t.Fatalf("interrupted while waiting for %s", what)
		}
	}
}

// FreeAddr returns a loopback address on which a child process can listen.
func FreeAddr(t TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()

	// Closing a connection from the listener's side leaves the port in
	// TIME_WAIT: it can be asked for by number, but is handed to nobody else.
	client, err := net.Dial("tcp", listener.Addr().String())
	must(t, err)
	defer client.Close()
	server, err := listener.Accept()
	must(t, err)
	must(t, server.Close())
	return listener.Addr().String()
}

// Root returns the top of the checkout that holds the working directory.
func Root(t TB) string {
	t.Helper()
	dir, err := os.Getwd()
	must(t, err)
	for {
		if _, err := os.Stat(filepath.Join(dir, envoyFile)); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatalf("cannot find %s: run this inside the actgate checkout", envoyFile)
		}
		dir = filepath.Dir(dir)
	}
}

// Files writes files, by relative name, into a new folder and returns its path.
func Files(t TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		WriteFile(t, filepath.Join(dir, name), content)
	}
	return dir
}

// WriteFile creates or replaces a file by renaming, so that no reader sees half of it.
func WriteFile(t TB, path, content string) {
	t.Helper()
	dir, name := filepath.Split(path)
	must(t, os.MkdirAll(dir, 0o700))
	draft := filepath.Join(dir, "."+name+".tmp")
	must(t, os.WriteFile(draft, []byte(content), 0o600))
	must(t, os.Rename(draft, path))
}

// Config writes an actgate.yaml, formatted as by fmt.Sprintf, into a new folder
// and returns the file's path.
func Config(t TB, format string, args ...any) string {
	t.Helper()
	return filepath.Join(Files(t, map[string]string{configName: fmt.Sprintf(format, args...)}), configName)
}

const configName = "actgate.yaml"

// Example copies the folder policies/name and returns the path of the copy's
// actgate.yaml, in which each old text, which must occur, is replaced by its new one.
func Example(t TB, name string, oldNew ...string) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(t), "policies", name))))
	path := filepath.Join(dir, configName)
	text, err := os.ReadFile(path)
	must(t, err)
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(string(text), oldNew[i]) {
			t.Fatalf("policies/%s/%s does not contain %q", name, configName, oldNew[i])
		}
	}
	WriteFile(t, path, strings.NewReplacer(oldNew...).Replace(string(text)))
	return path
}

// Missing skips for want of a program, except in CI, where a skip would pass unseen.
func Missing(t TB, program, cure string) {
	t.Helper()
	if ci, _ := strconv.ParseBool(os.Getenv("CI")); ci {
		t.Fatalf("%s is missing, and CI is set: %s", program, cure)
	}
	fmt.Fprintf(os.Stderr, "SKIPPED %s: %s is missing: %s\n", t.Name(), program, cure)
	t.Skipf("%s is missing", program)
}

func must(t TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatalf("%v", err)
	}
}
