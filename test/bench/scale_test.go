//go:build bench

package bench

import (
	"slices"
	"testing"
	"time"

	"cwas.dev/cwas/internal/redistest"
	"cwas.dev/cwas/test/internal/load"
)

// BenchmarkDelay times each INVITE from its sender through the server and back.
func BenchmarkDelay(b *testing.B) {
	const rate = 1000
	plan := load.Plan{Server: startNode(b, redistest.Start(b)).SIP, Calls: rate * *seconds, Rate: rate, Paired: true, Hold: time.Second}
	r := offer(b, plan).Await(10*time.Second, func(r load.Result) bool { return r.Completed == plan.Calls })
	if r.Completed != plan.Calls {
		b.Errorf("%d of %d calls were completed", r.Completed, plan.Calls)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(r.Delays, 50), "p50-ms")
	b.ReportMetric(percentile(r.Delays, 99), "p99-ms")
}

// BenchmarkEstablished lets answered calls pile up, and at each level measures
// what they take and what a further call costs.
func BenchmarkEstablished(b *testing.B) {
	const rate, fillRate = 1000, 2500
	redis := redistest.Start(b)
	n, redisPid := startNode(b, redis), redisInfo(b, redis, "Server", "process_id")
	empty := redisInfo(b, redis, "Memory", "used_memory")
	held, next := 0, 0
	place := func(b *testing.B, plan load.Plan, ended func(load.Result) int) {
		plan.Server, plan.First, next = n.SIP, next, next+plan.Calls
		if r := offer(b, plan).Await(10*time.Second, func(r load.Result) bool { return ended(r) == plan.Calls }); ended(r) != plan.Calls {
			b.Fatalf("%d of %d calls went through", ended(r), plan.Calls)
		}
	}
	for _, level := range []struct {
		name  string
		calls int
	}{{"10k", 10_000}, {"100k", 100_000}} {
		b.Run(level.name, func(b *testing.B) {
			// The records of the last level's short calls expire meanwhile.
			place(b, load.Plan{Calls: level.calls - held, Rate: fillRate, Forever: true}, func(r load.Result) int { return r.Answered })
			held = level.calls
			b.ReportMetric(float64(redisInfo(b, redis, "Memory", "used_memory")-empty)/float64(held), "redis-B/call")

			calls, before := rate**seconds, cpuTime(b, n.Pid())+cpuTime(b, redisPid)
			place(b, load.Plan{Calls: calls, Rate: rate, Paired: true, Hold: time.Second}, func(r load.Result) int { return r.Completed })
			b.ReportMetric(float64((cpuTime(b, n.Pid())+cpuTime(b, redisPid)-before).Microseconds())/float64(calls), "µs/call")
			b.ReportMetric(n.Metric("process_resident_memory_bytes")/1e6, "pod-MB")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkTimers has 10,000 calls begin to ring within a second, kills their
// pod, and times the other's 480s.
func BenchmarkTimers(b *testing.B) {
	const timers = 10_000
	redis := redistest.Start(b)
	doomed := startNode(b, redis)
	plan := load.Plan{Server: doomed.SIP, Calls: 2 * timers, Rate: 2000, Paired: true, LeaveWaiting: true, Forever: true}
	g := offer(b, plan)
	g.Await(10*time.Second, func(r load.Result) bool { return r.Waiting == timers })
	g.Alert(b.Context(), 900*time.Millisecond)
	if r := g.Await(10*time.Second, func(r load.Result) bool { return r.Rang == plan.Calls }); r.Rang != plan.Calls {
		b.Fatalf("%d of %d calls rang", r.Rang, plan.Calls)
	}
	doomed.Kill()
	startNode(b, redis)

	r := g.Await(tASCW+20*time.Second, func(r load.Result) bool { return len(r.Expiries) == timers })
	if len(r.Expiries) != timers {
		b.Fatalf("%d of %d timers fired", len(r.Expiries), timers)
	}
	var late []time.Duration
	var rang []time.Time
	for _, expiry := range r.Expiries {
		late, rang = append(late, expiry.Ended.Sub(expiry.Rang)-tASCW), append(rang, expiry.Rang)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.MaxFunc(rang, time.Time.Compare).Sub(slices.MinFunc(rang, time.Time.Compare)).Seconds()*1000, "due-within-ms")
	b.ReportMetric(percentile(late, 0), "least-late-ms")
	b.ReportMetric(percentile(late, 100), "most-late-ms")
}
