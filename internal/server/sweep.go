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

// sweepResult is what came of one sweep.
type sweepResult struct {
	overdue []token.CallID
	took    time.Duration
	err     error
}

// sweepUntil hands the loop the deadlines that no pod has acted on, until ctx
// ends. The sweep is also how the return of the store is noticed.
func (s *Server) sweepUntil(ctx context.Context) {
	for pause, limit := sweepInterval, 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		result := s.sweep(ctx, limit)
		if ctx.Err() != nil {
			return
		}
		s.inLoop(ctx, func() { limit = s.swept(result) })
		if pause = sweepInterval; len(result.overdue) > sweepLimit/2 { // There are likely to be more.
			pause = 0
		}
	}
}

func (s *Server) sweep(ctx context.Context, limit int) sweepResult {
	ctx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	asked := time.Now()
	overdue, storeTime, err := s.store.Sweep(ctx, sweepGrace, limit)
	if err == nil {
		s.clock.correct(asked, storeTime, time.Now())
	}
	return sweepResult{overdue, time.Since(asked), err}
}

// swept runs in the loop, and returns how many calls the next sweep may take.
func (s *Server) swept(result sweepResult) (limit int) {
	now := s.clock.now()
	switch {
	case result.err != nil:
		s.storeFailed(result.err)
	case result.took < fastEnough:
		s.engine.GoOnline(now)
		s.monitor.storeIs(nil)
	}
	if s.engine.Overdue(result.overdue, now); s.engine.KeepsTime(now) {
		return sweepLimit
	}
	return 0
}
