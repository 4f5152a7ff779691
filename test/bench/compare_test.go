//go:build bench

package bench

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"cwas.dev/cwas/internal/redistest"
	"cwas.dev/cwas/test/internal/sipp"
)

var (
	rounds  = flag.Int("rounds", 3, "runs of each server at each rate, of which the median counts")
	seconds = flag.Int("seconds", 10, "length of a run")
	chart   = flag.String("chart", "", "SVG `file` to draw the CPU figures in")
)

// run is one SIPp load through one server. Every second call reaches a user
// who has one already, so half the calls should wait.
type run struct {
	calls, failed, waiting int
	server, redis          float64 // microseconds of CPU per call
}

func (r run) total() float64 { return r.server + r.redis }

// measure is a sub-benchmark, so that its processes have gone before the next.
func measure(b *testing.B, c contender, rate int) (r run) {
	b.Run(fmt.Sprintf("%s/%d", c.name, rate), func(b *testing.B) {
		r.calls = rate * *seconds
		users := make([]string, r.calls)
		for n := range users {
			users[n] = fmt.Sprintf("+1555%07d", n/2)
		}
		redis := redistest.Start(b)
		redisPid := redisInfo(b, redis, "Server", "process_id")
		addr, pid := c.start(b, redis)
		callee := sipp.Start(b, sipp.Options{Scenario: "testdata/callee.xml", Calls: r.calls})

		serverBefore, redisBefore := cpuTime(b, pid), cpuTime(b, redisPid)
		result := sipp.Start(b, sipp.Options{
			Scenario: "testdata/caller.xml", Remote: addr, Keys: map[string]string{"callee": callee.SIP.String()}, Field: users,
			Calls: r.calls, Rate: rate, Pause: time.Second, RecvTimeout: 5 * time.Second,
		}).Wait(time.Duration(*seconds)*time.Second + 2*time.Minute)
		perCall := func(spent time.Duration) float64 { return float64(spent.Microseconds()) / float64(r.calls) }
		r.server, r.redis = perCall(cpuTime(b, pid)-serverBefore), perCall(cpuTime(b, redisPid)-redisBefore)
		r.failed, r.waiting = r.calls-result.Successful, strings.Count(callee.Logged(), "waiting")

		b.ReportMetric(0, "ns/op")
		b.ReportMetric(r.server, "server-µs/call")
		b.ReportMetric(r.redis, "redis-µs/call")
		b.ReportMetric(float64(r.failed), "failed")
		b.ReportMetric(100*float64(r.waiting)/float64(r.calls), "%waiting")
	})
	return r
}

// BenchmarkCPU takes the servers in turn, so that a change in the machine's
// speed falls on all of them.
func BenchmarkCPU(b *testing.B) {
	var bars []bar
	for _, rate := range []int{1000, 2000} {
		contenders := []contender{kamailio, kamailioWithRedis, cwas}
		runs := make([][]run, len(contenders))
		for range *rounds {
			for i, c := range contenders {
				runs[i] = append(runs[i], measure(b, c, rate))
			}
		}
		medians := make([]run, len(contenders))
		for i, c := range contenders {
			slices.SortFunc(runs[i], func(a, b run) int { return int(a.total() - b.total()) })
			medians[i] = runs[i][len(runs[i])/2]
			bars = append(bars, bar{c.name, rate, medians[i]})
		}
		for _, r := range runs[2] {
			if r.failed > 0 || 2*r.waiting != r.calls {
				b.Errorf("cwas at %d calls/s: %d of %d calls failed and %d waited", rate, r.failed, r.calls, r.waiting)
			}
		}
		fmt.Printf("medians at %d calls/s: cwas takes %.0f µs, %.2f of kamailio's %.0f and %.2f of kamailio+redis's %.0f\n", rate,
			medians[2].total(), medians[2].total()/medians[0].total(), medians[0].total(), medians[2].total()/medians[1].total(), medians[1].total())
	}
	if *chart != "" {
		draw(b, *chart, bars)
	}
}

// BenchmarkHighestRate raises the rate until each server has failed a call in two runs of two.
func BenchmarkHighestRate(b *testing.B) {
	const step, ceiling = 500, 20_000
	highest := map[string]int{}
	for rate, left := 2*step, []contender{kamailioWithRedis, cwas}; len(left) > 0 && rate <= ceiling; rate += step {
		left = slices.DeleteFunc(left, func(c contender) bool {
			for range 2 {
				if r := measure(b, c, rate); r.calls > 0 && r.failed == 0 {
					highest[c.name] = rate
					return false
				}
			}
			return true
		})
	}
	ours, theirs := highest[cwas.name], highest[kamailioWithRedis.name]
	fmt.Printf("highest rate with no failed call: cwas %d, kamailio+redis %d, ratio %.2f\n", ours, theirs, float64(ours)/float64(theirs))
}
