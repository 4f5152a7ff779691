package transport

import "time"

// A busy UDP socket is left to fill between reads, as a network card moderates
// its interrupts. The messages then share their wake-up, their round trips to the
// store and a warm cache. The wait grows with the rate of datagrams, since CPU
// is then worth more. docs/performance.md has what each end of the range costs.
const (
	shortestPace, longestPace = 1500 * time.Microsecond, 6 * time.Millisecond
	// The pace grows between these rates, in datagrams a second. A call is six or more.
	lightLoad, heavyLoad = 7_000, 12_000
	// fullRead bounds the datagrams that gather in one wait, to a third of what
	// Linux lets a socket hold by default.
	fullRead = 72

	// rateWindow is how often the rate is measured.
	rateWindow = 100 * time.Millisecond
)

// pacer says how long to leave a socket alone. It reads no clock.
type pacer struct {
	pace time.Duration
	// emptied is when the socket was last read to its end.
	emptied time.Time

	since     time.Time
	datagrams int
}

// after takes the number of datagrams that were read to empty the socket. It
// returns zero if the socket was quiet, so that a lone message does not wait.
func (p *pacer) after(datagrams int, now time.Time) time.Duration {
	if p.datagrams += datagrams; now.Sub(p.since) >= rateWindow {
		p.pace = paceAt(float64(p.datagrams) / now.Sub(p.since).Seconds())
		p.since, p.datagrams = now, 0
	}
	busy := now.Sub(p.emptied) < p.pace
	if p.emptied = now; !busy {
		return 0
	}
	p.emptied = now.Add(p.pace)
	return p.pace
}

func paceAt(rate float64) time.Duration {
	if rate <= lightLoad {
		return shortestPace
	}
	grown := shortestPace + time.Duration(float64(longestPace-shortestPace)*(rate-lightLoad)/(heavyLoad-lightLoad))
	return min(grown, longestPace, time.Duration(fullRead/rate*float64(time.Second)))
}
