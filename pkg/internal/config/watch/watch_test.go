package watch

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"
)

const patience = 20 * time.Second

var discard = slog.New(slog.DiscardHandler)

// eventsOnly is a notifier whose watchers are not saved by the poll.
func eventsOnly() *notifier {
	return &notifier{open: fsnotify.NewWatcher, poll: time.Hour}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

func link(t *testing.T, target, path string) {
	t.Helper()
	must(t, os.Symlink(target, path+"_tmp"))
	must(t, os.Rename(path+"_tmp", path))
}

// follow watches path, and sends what file holds at each call.
func follow(t *testing.T, n *notifier, path, file string) <-chan string {
	t.Helper()
	contents := make(chan string, 1000)
	must(t, n.watch(t.Context(), discard, []string{path}, func() {
		data, err := os.ReadFile(file)
		if err != nil {
			data = []byte("absent")
		}
		contents <- string(data)
	}))
	return contents
}

func await(t *testing.T, contents <-chan string, want string) {
	t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case got := <-contents:
			if got == want {
				return
			}
		case <-timeout:
			t.Fatalf("no call saw %q", want)
		}
	}
}

func TestEveryWayToChangeAFile(t *testing.T) {
	t.Parallel()
	// Each makes dir/a.yaml hold content.
	ways := map[string]func(t *testing.T, dir, content string){
		"in place": func(t *testing.T, dir, content string) {
			write(t, dir+"/a.yaml", content)
		},
		"in place, keeping size and time": func(t *testing.T, dir, content string) {
			write(t, dir+"/a.yaml", content)
			must(t, os.Chtimes(dir+"/a.yaml", time.Unix(1, 0), time.Unix(1, 0)))
		},
		"rename": func(t *testing.T, dir, content string) {
			write(t, dir+"/.next", content)
			must(t, os.Rename(dir+"/.next", dir+"/a.yaml"))
		},
		"ConfigMap": func(t *testing.T, dir, content string) {
			old, _ := os.Readlink(dir + "/..data")
			write(t, dir+"/.."+content+"/a.yaml", content)
			link(t, ".."+content, dir+"/..data")
			if old == "" {
				link(t, "..data/a.yaml", dir+"/a.yaml")
			} else {
				must(t, os.RemoveAll(dir+"/"+old))
			}
		},
		"target of a link": func(t *testing.T, dir, content string) {
			write(t, dir+"-elsewhere/b", content)
			if os.Mkdir(dir, 0o700) == nil {
				link(t, dir+"-elsewhere/b", dir+"/a.yaml")
			}
		},
		"folder replaced": func(t *testing.T, dir, content string) {
			write(t, dir+"-next/a.yaml", content)
			_ = os.Rename(dir, dir+"-before-"+content)
			must(t, os.Rename(dir+"-next", dir))
		},
		"folder is a link": func(t *testing.T, dir, content string) {
			write(t, dir+"-"+content+"/a.yaml", content)
			link(t, dir+"-"+content, dir)
		},
	}
	for name, put := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "conf")
			put(t, dir, "v0")
			n := eventsOnly()
			if strings.HasPrefix(name, "folder") { // no event tells of a change above a file's own folder
				n.poll = quiet
			}
			asFile, asFolder := follow(t, n, dir+"/a.yaml", dir+"/a.yaml"), follow(t, n, dir, dir+"/a.yaml")
			for _, content := range []string{"v1", "v2", "v3"} {
				put(t, dir, content)
				await(t, asFile, content)
				await(t, asFolder, content)
			}
		})
	}
}

func TestFileComesAndGoes(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "revoked.jsonl")
	contents := follow(t, eventsOnly(), file, file)
	write(t, file, "here")
	await(t, contents, "here")
	must(t, os.Remove(file))
	await(t, contents, "absent")
	write(t, file, "back")
	await(t, contents, "back")
}

func TestPollStandsInForEvents(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "not", "there", "yet")
	n := &notifier{poll: quiet, open: func() (*fsnotify.Watcher, error) { return nil, syscall.EMFILE }}
	contents := follow(t, n, file, file)
	write(t, file, "one")
	await(t, contents, "one")
	write(t, file, "another")
	await(t, contents, "another")
}

// churn calls step every few milliseconds until the test ends.
func churn(t *testing.T, step func(i int)) {
	done := make(chan struct{})
	t.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		for i := 0; t.Context().Err() == nil; i++ {
			step(i)
			time.Sleep(5 * time.Millisecond)
		}
	}()
}

func TestBusyNeighboursAreIgnored(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := dir + "/a.yaml"
	write(t, file, "old")
	n := &notifier{open: fsnotify.NewWatcher, poll: quiet}
	watchers := []<-chan string{follow(t, n, file, file), follow(t, n, dir, file)}
	noisy := make(chan struct{})
	churn(t, func(i int) {
		for _, name := range []string{"audit.log", ".a.yaml.swp", ".hidden.yaml", fmt.Sprint("scratch", i)} {
			_ = os.WriteFile(filepath.Join(dir, name), fmt.Append(nil, i), 0o600)
		}
		if i == 250 { // longer than maxSettle
			close(noisy)
		}
	})
	<-noisy
	for _, contents := range watchers {
		if len(contents) > 0 {
			t.Error("a neighbour caused a call")
		}
	}
	write(t, file, "new")
	for _, contents := range watchers {
		await(t, contents, "new")
	}
}

func TestFileThatIsNeverQuietIsReported(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "busy")
	contents := follow(t, eventsOnly(), file, file)
	churn(t, func(i int) { _ = os.WriteFile(file, fmt.Append(nil, i), 0o600) })
	select {
	case <-contents:
	case <-time.After(patience):
		t.Fatal("no call")
	}
}

func TestBurstOfWritesIsNotReportedOneByOne(t *testing.T) {
	t.Parallel()
	const writes = 200
	file := filepath.Join(t.TempDir(), "a")
	var calls atomic.Int32
	contents, began := make(chan string, writes), time.Now()
	must(t, eventsOnly().watch(t.Context(), discard, []string{file}, func() {
		calls.Add(1)
		data, _ := os.ReadFile(file)
		contents <- string(data)
	}))
	for i := range writes {
		write(t, file, strings.Repeat("x", i+1))
	}
	await(t, contents, strings.Repeat("x", writes))
	// A busy machine breaks the burst up, but each call still follows a pause.
	if n, took := calls.Load(), time.Since(began); n > int32(took/quiet) {
		t.Errorf("%d calls in %v", n, took)
	}
}

func TestChangeDuringACallCausesAnother(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "a")
	contents := make(chan string, 100)
	must(t, eventsOnly().watch(t.Context(), discard, []string{file}, func() {
		data, _ := os.ReadFile(file)
		if string(data) == "first" {
			_ = os.WriteFile(file, []byte("second"), 0o600)
		}
		contents <- string(data)
	}))
	write(t, file, "first")
	await(t, contents, "second")
}

func TestManyWatchersShareOneInstanceAndReleaseIt(t *testing.T) {
	t.Parallel()
	var opened []*fsnotify.Watcher
	n := &notifier{poll: time.Hour, open: func() (*fsnotify.Watcher, error) {
		source, err := fsnotify.NewWatcher()
		opened = append(opened, source)
		return source, err
	}}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dir := t.TempDir()
	var calls [200]chan string
	for i := range calls {
		file := fmt.Sprintf("%s/%d/%d", dir, i/2, i)
		write(t, file, "old")
		calls[i] = make(chan string, 100)
		must(t, n.watch(ctx, discard, []string{file}, func() { calls[i] <- "called" }))
	}
	for i := range calls {
		write(t, fmt.Sprintf("%s/%d/%d", dir, i/2, i), "new")
	}
	for _, call := range calls {
		await(t, call, "called")
	}
	if len(opened) != 1 {
		t.Fatalf("opened %d instances", len(opened))
	}
	cancel()
	for deadline := time.Now().Add(patience); opened[0].WatchList() != nil; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the instance was not closed")
		}
	}
}

func TestEmptyPathIsRefused(t *testing.T) {
	if Paths(t.Context(), discard, []string{""}, func() {}) == nil {
		t.Error("no error")
	}
}

func TestWatchingOutlivesAPanic(t *testing.T) {
	path, calls := filepath.Join(t.TempDir(), "a.yaml"), make(chan string, 1000)
	must(t, eventsOnly().watch(t.Context(), discard, []string{path}, func() {
		data, _ := os.ReadFile(path)
		calls <- string(data)
		panic("no good")
	}))
	for _, content := range []string{"first", "second"} {
		write(t, path, content)
		await(t, calls, content)
	}
}
