package transport

import (
	"log/slog"
	"sync"
	"time"
)

// logInterval is the least time between two warnings of one kind.
const logInterval = 5 * time.Second

// throttledLog is for the warnings that a peer can cause at will.
type throttledLog struct {
	logger *slog.Logger

	mu    sync.Mutex
	kinds map[string]warningKind // by text, which is always a constant
}

type warningKind struct {
	next       time.Time
	suppressed int
}

func newThrottledLog(logger *slog.Logger) *throttledLog {
	return &throttledLog{logger: logger, kinds: map[string]warningKind{}}
}

func (l *throttledLog) warn(text string, args ...any) {
	now := time.Now()
	l.mu.Lock()
	kind := l.kinds[text]
	if now.Before(kind.next) {
		l.kinds[text] = warningKind{kind.next, kind.suppressed + 1}
		l.mu.Unlock()
		return
	}
	l.kinds[text] = warningKind{next: now.Add(logInterval)}
	l.mu.Unlock()

	if kind.suppressed > 0 {
		args = append(args, "suppressed", kind.suppressed)
	}
	l.logger.Warn(text, args...)
}
