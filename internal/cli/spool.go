package cli

import (
	"io"
	"sync"
	"time"
)

const (
	// spoolTime is the longest that a line waits, and so what kill -9 can lose.
	spoolTime = 100 * time.Millisecond
	spoolSize = 32 << 10
)

// spool gathers whole lines of a log and writes them together. A write for each
// line would wake the reader of the pod's output for each call.
type spool struct {
	out io.Writer

	mu    sync.Mutex
	lines []byte
}

// Write takes one line. It has no failure, as a log has no one to tell of one.
func (s *spool) Write(line []byte) (int, error) {
	s.mu.Lock()
	if len(s.lines) == 0 {
		time.AfterFunc(spoolTime, s.flush)
	}
	s.lines = append(s.lines, line...)
	full := len(s.lines) >= spoolSize
	s.mu.Unlock()
	if full {
		s.flush()
	}
	return len(line), nil
}

func (s *spool) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.lines) > 0 {
		_, _ = s.out.Write(s.lines)
		s.lines = s.lines[:0]
	}
}
