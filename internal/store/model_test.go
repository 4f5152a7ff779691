package store

import (
	"math/rand/v2"
	"strconv"
	"time"

	"cwas.dev/cwas/internal/line"
	"cwas.dev/cwas/internal/waiting"
)

// testLinesMatchTheModel puts a seeded run of claims and updates to the store
// and to line.Line, since the scripts state the rules a second time.
func testLinesMatchTheModel(h *harness) {
	random := rand.New(rand.NewPCG(24, 615))
	gruu := func() string { return []string{"", "sip:b@h;gr=" + strconv.Itoa(random.IntN(9))}[random.IntN(2)] }
	flip := func() bool { return random.IntN(2) == 0 }
	model, verdicts := line.Line{}, map[waiting.Verdict]int{}
	for step := range 600 {
		n := random.IntN(7)
		h.now = h.now.Add(time.Duration(random.IntN(3)) * 4 * time.Second)
		if flip() {
			update := line.Update{At: h.now, Revision: random.Uint32N(5), Leave: flip()}
			update.Seat = line.Seat{Waiting: flip(), Answered: flip(), GRUU: gruu(), Until: h.now.Add(time.Minute)}
			h.update(n, update)
			model.Apply(callID(n), update)
			continue
		}
		claim := h.claimOf(n % 5)
		claim.Arrival, claim.GRUU = waiting.Arrival(random.IntN(3)), gruu()
		claim.Limits = waiting.Limits{WaitingAt: 1 + random.IntN(3), MaxWaiting: random.IntN(4), MaxCalls: 2 + random.IntN(4)}
		claim.Defaults = waiting.Subscription{Active: random.IntN(4) > 0, NotifyCaller: flip()}
		got, want := h.admit(n, claim), model.Admit(callID(n), claim)
		if got != want {
			h.Fatalf("step %d: %+v gave %+v, want %+v", step, claim, got, want)
		}
		verdicts[got.Verdict]++
	}
	if len(verdicts) != 3 {
		h.Errorf("the run saw only %v", verdicts)
	}

	for n := range 2 * line.MaxSeats {
		claim := h.claimOf(100 + n)
		claim.Arrival = waiting.Unconditional
		h.admit(100+n, claim)
	}
	claim := h.claimOf(99)
	claim.Limits = waiting.Limits{WaitingAt: line.MaxSeats + 1, MaxCalls: line.MaxSeats + 1}
	if got := h.admit(99, claim).Verdict; got != waiting.Offer {
		h.Errorf("the line holds more than %d seats", line.MaxSeats)
	}
}
