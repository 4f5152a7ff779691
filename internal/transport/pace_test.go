package transport

import (
	"testing"
	"time"
)

// paceUnder feeds a pacer evenly spaced datagrams for a second, and returns its
// last wait and the most that one read found.
func paceUnder(p *pacer, now *time.Time, perSecond int) (wait time.Duration, most int) {
	gap := time.Second / time.Duration(perSecond)
	for end, found := now.Add(time.Second), 1; now.Before(end); {
		wait = p.after(found, *now)
		found = max(1, int((wait+gap/2)/gap))
		*now, most = now.Add(max(wait, gap)), max(most, found)
	}
	return wait, most
}

func TestPaceFollowsTheLoad(t *testing.T) {
	var p pacer
	now := time.Unix(1_800_000_000, 0)
	for _, step := range []struct {
		perSecond   int
		least, most time.Duration
	}{
		{100, 0, 0},
		{6_000, 1500 * time.Microsecond, 1500 * time.Microsecond},
		{9_500, 3 * time.Millisecond, 4 * time.Millisecond},
		{12_000, 5900 * time.Microsecond, 6 * time.Millisecond},
		{36_000, 1900 * time.Microsecond, 2100 * time.Microsecond},
		{6_000, 1500 * time.Microsecond, 1500 * time.Microsecond},
		{100, 0, 0},
	} {
		paceUnder(&p, &now, step.perSecond) // to settle
		wait, read := paceUnder(&p, &now, step.perSecond)
		if wait < step.least || wait > step.most || read > fullRead+fullRead/10 { // The measured rate is a window old.
			t.Errorf("at %d datagrams a second: waits %s and reads up to %d, want %s to %s", step.perSecond, wait, read, step.least, step.most)
		}
	}
}

func TestFirstDatagramAfterABurstDoesNotWait(t *testing.T) {
	var p pacer
	now := time.Unix(1_800_000_000, 0)
	paceUnder(&p, &now, 12_000)
	if wait := p.after(1, now.Add(10*time.Millisecond)); wait != 0 {
		t.Errorf("waits %s", wait)
	}
}
