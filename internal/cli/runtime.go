package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneRuntime fits the Go runtime to a server that is one event loop, unless the
// environment has chosen otherwise. It returns the function that undoes this.
//
// A second thread would mostly be woken to hand a message to the first, and the
// heap is so small that the collector would run many times a second.
func tuneRuntime() (undo func()) {
	const (
		gcPercent = 400
		// softLimit keeps a full backlog from costing five times its size.
		softLimit = 256 << 20
	)
	threads := 0 // which leaves the setting as it is
	if os.Getenv("GOMAXPROCS") == "" {
		threads = runtime.GOMAXPROCS(1)
	}
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() { runtime.GOMAXPROCS(threads) }
	}
	percent, limit := debug.SetGCPercent(gcPercent), debug.SetMemoryLimit(softLimit)
	return func() {
		runtime.GOMAXPROCS(threads)
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
	}
}
