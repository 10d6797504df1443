// Package fault keeps a panic from ending the process, which
// may be Envoy's. It imports nothing of the project, so every room may use it.
package fault

import (
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"strings"
)

// Log tells of a recovered panic. Call it from the deferred function, where the
// stack still shows the cause. The value may quote a secret, so only its type is told.
func Log(log *slog.Logger, message string, value any) {
	log.Error(message, "type", fmt.Sprintf("%T", value), "stack", string(debug.Stack()))
}

// Survive runs work that has no caller to tell, and logs its panic.
func Survive(log *slog.Logger, message string, work func()) {
	defer func() {
		if value := recover(); value != nil {
			Log(log, message, value)
		}
	}()
	work()
}

// Catch returns the error of work, or one that stands for its panic. A loop
// that reads outside input can then go on as after any other failure.
func Catch(work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			// The value may quote a secret, so only its type is told.
			err = fmt.Errorf("internal error: a panic of type %T in %s", value, origin())
		}
	}()
	return work()
}

// origin names the function that panicked.
func origin() string {
	callers := make([]uintptr, 16)
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)]) // above Callers, origin and its caller
	for {
		if frame, more := frames.Next(); !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprintf("%s, line %d", frame.Function, frame.Line)
		}
	}
}
