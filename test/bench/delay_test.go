//go:build bench

package bench

import (
	"fmt"
	"testing"
	"time"

	"cwas.dev/cwas/internal/redistest"
	"cwas.dev/cwas/test/internal/load"
)

// delay is milliseconds.
type delay struct{ p50, p99 float64 }

// BenchmarkDelay times each INVITE from its sender through the server and back.
func BenchmarkDelay(b *testing.B) {
	const rate = 1000
	contenders := []contender{kamailioWithRedis, cwas}
	runs := inTurn(contenders, func(c contender) (d delay) {
		b.Run(c.name, func(b *testing.B) {
			addr, _ := c.start(b, redistest.Start(b))
			r := place(b, load.Plan{Server: addr, Calls: rate * *seconds, Rate: rate, Paired: true, Hold: time.Second})
			d = delay{percentile(r.Delays, 50), percentile(r.Delays, 99)}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(d.p50, "p50-ms")
			b.ReportMetric(d.p99, "p99-ms")
		})
		return d
	})
	for _, c := range contenders {
		d := median(runs[c.name], func(d delay) float64 { return d.p99 })
		fmt.Printf("median of %s: p50 %.2f ms, p99 %.2f ms\n", c.name, d.p50, d.p99)
	}
}
