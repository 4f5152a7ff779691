package server

import (
	"context"
	"time"

	"cwas.dev/cwas/internal/token"
)

// A deadline whose pod has died is acted on within sweepGrace + sweepInterval.
const (
	sweepInterval = 200 * time.Millisecond
	// sweepGrace is the time that the pod which set a deadline has to act on it first.
	sweepGrace = 200 * time.Millisecond
	sweepLimit = 1024
	// sweepTimeout can be generous, since no message waits for a sweep.
	sweepTimeout = time.Second
)

// sweepUntil hands the loop the deadlines that no pod has acted on, until ctx ends.
func (s *Server) sweepUntil(ctx context.Context) {
	for pause := sweepInterval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		overdue := s.sweep(ctx)
		if pause = sweepInterval; len(overdue) == 0 {
			continue
		}
		if len(overdue) > sweepLimit/2 { // There are likely to be more.
			pause = 0
		}
		s.inLoop(ctx, func() { s.engine.Overdue(overdue, s.clock.now()) })
	}
}

func (s *Server) sweep(ctx context.Context) []token.CallID {
	sweepCtx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	asked := time.Now()
	overdue, storeTime, err := s.store.Sweep(sweepCtx, sweepGrace, sweepLimit)
	if err == nil {
		s.clock.correct(asked, storeTime, time.Now())
	}
	if ctx.Err() == nil {
		s.monitor.swept(err)
	}
	return overdue
}
