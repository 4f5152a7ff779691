//go:build bench

// Package bench measures real processes on loopback. "make bench" runs it; the
// figures mean something only on a machine that does nothing else.
package bench

import (
	"slices"
	"testing"
	"time"

	"cwas.dev/cwas/internal/manifest"
	"cwas.dev/cwas/internal/redistest"
	"cwas.dev/cwas/test/internal/load"
	"cwas.dev/cwas/test/internal/node"
)

func TestMain(m *testing.M) { node.Main(m) }

// tASCW is the shortest that TS 24.615 clause 4.7 allows.
const tASCW = 30 * time.Second

func startNode(b *testing.B, redis *redistest.Server) *node.Node {
	b.Helper()
	service := manifest.Default()
	service.Spec.Timers.TASCW.Duration, *service.Spec.SubscriptionDefaults.NotifyCaller = tASCW, true
	return node.Start(b, node.Options{Service: service, Redis: redis.URL()})
}

// offer makes the calls of a plan, and returns when the last has begun.
func offer(b *testing.B, plan load.Plan) *load.Generator {
	b.Helper()
	g, err := load.Start(plan)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(g.Close)
	g.Offer(b.Context())
	return g
}

// percentile returns one of the spans, in milliseconds, or 0 if there is none.
func percentile(spans []time.Duration, p int) float64 {
	if len(spans) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(spans))[(len(spans)-1)*p/100].Seconds() * 1000
}
