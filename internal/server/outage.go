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
	// A stop must not cut a commit off from its effects.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.budget.left())
	defer cancel()
	start := time.Now()
	s.store.Do(ctx, ops)
	s.budget.spent += time.Since(start)
	for _, op := range ops {
		if err := op.Head().Err; err != nil {
			s.monitor.storeErrors.Inc()
			s.storeFailed(err)
		}
	}
}

func (s *Server) storeFailed(err error) {
	s.engine.GoOffline(s.clock.now())
	s.monitor.storeIs(err)
}
