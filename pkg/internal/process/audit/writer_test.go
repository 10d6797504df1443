package audit

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// output stands for a pipe or a disk.
type output struct {
	blocked chan struct{} // if not nil, writes wait until it is closed

	mu     sync.Mutex
	data   bytes.Buffer
	writes int
	size   int // if not zero, where the disk is full
}

func (o *output) Write(p []byte) (int, error) {
	if o.blocked != nil {
		<-o.blocked
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.writes++
	if bytes.HasPrefix(p, []byte("panic")) {
		panic(string(p))
	}
	if room := o.size - o.data.Len(); o.size > 0 && len(p) > room {
		o.data.Write(p[:room])
		return room, syscall.ENOSPC
	}
	return o.data.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.String()
}

func newWriter(out *output) (w *Writer, log *output) {
	log = new(output)
	return NewWriter(out, slog.New(slog.NewTextHandler(log, nil))), log
}

func idle() {
	time.Sleep(linger)
	synctest.Wait()
}

func TestWriterBatchesAndFlushesWhenIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := new(output)
		w, log := newWriter(out)
		w.Add([]byte("one\n"))
		w.Add([]byte("two\n"))
		idle()
		if out.String() != "one\ntwo\n" || out.writes != 1 {
			t.Errorf("got %q in %d writes", out, out.writes)
		}
		w.Add([]byte("last\n"))
		w.Close()
		if out.String() != "one\ntwo\nlast\n" || w.Dropped() != 0 || log.String() != "" {
			t.Errorf("got %q, %d drops and the log %q", out, w.Dropped(), log)
		}
	})
}

func TestWriterKeepsConcurrentLinesWholeAndInOrder(t *testing.T) {
	const writers, each = 8, 5000
	out := new(output)
	w, _ := newWriter(out)
	var wg sync.WaitGroup
	for i := range writers {
		wg.Go(func() {
			for n := range each {
				fmt.Fprintln(w, i, n)
			}
		})
	}
	wg.Wait()
	w.Close()

	var next [writers]int
	for line := range strings.Lines(out.String()) {
		i := line[0] - '0'
		if line != fmt.Sprintln(i, next[i]) {
			t.Fatalf("got %q, want line %d of writer %d", line, next[i], i)
		}
		next[i]++
	}
	if got := strings.Count(out.String(), "\n"); got != writers*each {
		t.Errorf("got %d lines", got)
	}
}

func TestBlockedOutputDropsWholeLinesAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &output{blocked: make(chan struct{})}
		w, log := newWriter(out)
		line := strings.Repeat("x", 999) + "\n"
		const sent = 3 * maxPending / 1000
		for range sent {
			w.Add([]byte(line))
		}
		idle()
		if got := log.String(); strings.Count(got, "records are being dropped") != 1 || !strings.Contains(got, "not read fast enough") {
			t.Errorf("want one report while still blocked, got %q", got)
		}

		close(out.blocked)
		w.Close()
		if w.Dropped() < sent/3 || out.String() != strings.Repeat(line, sent-int(w.Dropped())) {
			t.Errorf("of %d lines, %d were dropped and %d bytes written", sent, w.Dropped(), len(out.String()))
		}
	})
}

func TestCloseGivesUpOnABlockedOutput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &output{blocked: make(chan struct{})}
		defer close(out.blocked)
		w, log := newWriter(out)
		w.Add([]byte("being written\n"))
		idle()
		w.Add([]byte("waiting\n"))

		start := time.Now()
		w.Close()
		if waited := time.Since(start); waited != closeWait || !strings.Contains(log.String(), "dropped_total=2") {
			t.Errorf("waited %v and logged %q", waited, log)
		}
	})
}

func TestFullDiskSpoilsOnlyTheLineThatItTore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &output{size: 6}
		w, log := newWriter(out)
		for _, line := range []string{"one\n", "torn\n", "lost\n"} {
			w.Add([]byte(line))
			idle()
		}
		out.mu.Lock()
		out.size = 0
		out.mu.Unlock()
		w.Add([]byte("whole\n"))
		w.Close()
		if out.String() != "one\nto\nwhole\n" || w.Dropped() != 2 || !strings.Contains(log.String(), "no space left") {
			t.Errorf("got %q, %d drops and the log %q", out, w.Dropped(), log)
		}
	})
}

func TestAPanicOfTheOutputCostsOnlyItsBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := new(output)
		w, log := newWriter(out)
		w.Add([]byte("panic hunter2\n"))
		idle()
		w.Add([]byte("whole\n"))
		w.Close()
		if out.String() != "whole\n" || w.Dropped() != 1 || !strings.Contains(log.String(), "a panic") || strings.Contains(log.String(), "hunter2") {
			t.Errorf("got %q, %d drops and the log %q", out, w.Dropped(), log)
		}
	})
}
