package audit

import (
	"bytes"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/actgate/actgate/pkg/internal/work/fault"
)

const (
	maxPending  = 4 << 20               // bytes that may wait for the output; lines beyond are dropped
	batchSize   = 64 << 10              // bytes that are worth a write at once
	linger      = 10 * time.Millisecond // how long fewer bytes wait for company
	closeWait   = 2 * time.Second       // how long Close waits for the output
	reportEvery = 10 * time.Second      // how often drops are logged, at most
)

// Writer passes lines to an output in batches. It never waits for the output:
// when that is blocked or broken, whole lines are dropped, counted and logged.
// It is safe for concurrent use.
type Writer struct {
	out io.Writer
	log *slog.Logger

	mu      sync.Mutex
	pending []byte
	closed  bool

	wake     chan struct{} // there is something to write
	full     chan struct{} // there is enough to write
	closing  chan struct{}
	flushed  chan struct{}
	reporter sync.WaitGroup

	unwritten atomic.Int64 // lines accepted and not yet written or dropped
	dropped   atomic.Uint64
	dropping  chan struct{}
	failure   atomic.Pointer[error] // of the last write
}

// NewWriter starts a Writer that reports drops to log. Close stops it.
func NewWriter(out io.Writer, log *slog.Logger) *Writer {
	w := &Writer{
		out:      out,
		log:      log,
		wake:     make(chan struct{}, 1),
		full:     make(chan struct{}, 1),
		dropping: make(chan struct{}, 1),
		closing:  make(chan struct{}),
		flushed:  make(chan struct{}),
	}
	go w.flush()
	w.reporter.Go(w.report)
	return w
}

// Add queues a copy of one line, which must end in its only newline.
func (w *Writer) Add(line []byte) {
	w.mu.Lock()
	before, after := len(w.pending), len(w.pending)+len(line)
	if w.closed || after > maxPending {
		w.mu.Unlock()
		w.drop(1)
		return
	}
	w.pending = append(w.pending, line...)
	w.unwritten.Add(1)
	w.mu.Unlock()

	if before == 0 {
		notify(w.wake)
	}
	if before < batchSize && after >= batchSize {
		notify(w.full)
	}
}

// Write is Add for those who need an io.Writer. It never fails.
func (w *Writer) Write(line []byte) (int, error) {
	w.Add(line)
	return len(line), nil
}

// Dropped returns the number of lines that did not reach the output.
func (w *Writer) Dropped() uint64 {
	return w.dropped.Load()
}

// Close writes what is left, waiting two seconds at most. Call it once.
func (w *Writer) Close() {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	close(w.closing)
	w.reporter.Wait()

	select {
	case <-w.flushed:
	case <-time.After(closeWait):
		w.drop(w.unwritten.Load())
	}
	if len(w.dropping) > 0 {
		w.logDrops()
	}
}

func (w *Writer) flush() {
	defer close(w.flushed)
	var batch []byte
	torn := false
	for closed := false; !closed; {
		w.awaitBatch()
		w.mu.Lock()
		batch, w.pending, closed = w.pending, batch[:0], w.closed
		w.mu.Unlock()
		if len(batch) > 0 {
			torn = w.write(batch, torn)
		}
	}
}

func (w *Writer) awaitBatch() {
	select {
	case <-w.wake:
	case <-w.closing:
	}
	select {
	case <-time.After(linger):
	case <-w.full:
	case <-w.closing:
	}
}

// write reports whether the output ends within a line, as it may on a full
// disk. Such a line is ended first, so that it does not spoil the next.
func (w *Writer) write(batch []byte, torn bool) bool {
	newline := []byte{'\n'}
	if torn {
		_, err := w.send(newline)
		torn = err != nil
	}
	n := 0
	if !torn {
		var err error
		n, err = w.send(batch)
		w.failure.Store(&err)
		torn = n > 0 && batch[n-1] != '\n'
	}
	w.unwritten.Add(-int64(bytes.Count(batch, newline)))
	w.drop(int64(bytes.Count(batch[n:], newline)))
	return torn
}

// send takes a panic of the output for a failed write.
func (w *Writer) send(data []byte) (n int, err error) {
	err = fault.Catch(func() (err error) {
		n, err = w.out.Write(data)
		return err
	})
	return n, err
}

func (w *Writer) drop(lines int64) {
	if lines > 0 {
		w.dropped.Add(uint64(lines))
		notify(w.dropping)
	}
}

// report has a goroutine of its own because both others are unfit: the one
// that flushes may be stuck, and the one that drops must not wait for a log.
func (w *Writer) report() {
	for {
		select {
		case <-w.dropping:
			w.logDrops()
		case <-w.closing:
			return
		}
		select {
		case <-time.After(reportEvery):
		case <-w.closing:
			return
		}
	}
}

func (w *Writer) logDrops() {
	cause := "the output is not read fast enough"
	if err := w.failure.Load(); err != nil && *err != nil {
		cause = (*err).Error()
	}
	w.log.Error("records are being dropped", "dropped_total", w.Dropped(), "cause", cause)
}

func notify(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
