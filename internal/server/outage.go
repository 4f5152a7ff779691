package server

import (
	"context"
	"time"

	"cwas.dev/cwas/internal/store"
)

const (
	// storeWait is how long a message may wait for the store, over all its round
	// trips and those ahead of it, before the store counts as unavailable.
	storeWait = 215 * time.Millisecond
	// maxJitter is how late a pod that is running sees a deadline pass. With
	// storeWait it makes the 250 ms by which the store may delay a call.
	maxJitter = 35 * time.Millisecond
	// minStoreWait is left to each round trip, so that one slow reply does not fail the next.
	minStoreWait = 15 * time.Millisecond
)

// storeBudget shares storeWait among the round trips of one turn of the loop.
type storeBudget struct {
	inherited time.Duration // what this turn's messages lost to the store in the last
	spent     time.Duration
}

// begin starts a turn whose oldest message has waited this long.
func (b *storeBudget) begin(waited time.Duration) {
	*b = storeBudget{inherited: min(waited, b.spent)}
}

func (b *storeBudget) left() time.Duration { return max(storeWait-b.inherited-b.spent, minStoreWait) }

func (s *Server) runOps(ctx context.Context, ops []store.Op) {
	allowed := s.budget.left()
	failed, took := s.tryOps(ctx, ops, allowed)
	// A deadline that passes while the pod is stopped, as by its CPU limit, says
	// nothing of the store, which gets back the time that the pod overslept.
	if overslept := took - allowed; overslept > maxJitter {
		failed, took = s.tryOps(ctx, failed, min(overslept, storeWait))
	}
	s.budget.spent += took
	for _, op := range failed {
		s.monitor.storeErrors.Inc()
		s.engine.GoOffline(s.clock.now())
		s.monitor.storeIs(op.Head().Err)
	}
}

func (s *Server) tryOps(ctx context.Context, ops []store.Op, allowed time.Duration) (failed []store.Op, took time.Duration) {
	if len(ops) == 0 {
		return nil, 0
	}
	start := time.Now()
	// A stop must not cut a commit off from its effects.
	ctx, cancel := context.WithDeadline(context.WithoutCancel(ctx), start.Add(allowed))
	defer cancel()
	s.store.Do(ctx, ops)
	took = time.Since(start)
	s.monitor.ran(ops, took)
	for _, op := range ops {
		if op.Head().Err != nil {
			failed = append(failed, op)
		}
	}
	return failed, took
}
