package server

import (
	"sync/atomic"
	"time"
)

// clock tells the time by the store's clock. Deadlines pass from pod to pod, so
// all must read them by one clock, however their own are set.
type clock struct {
	offset atomic.Int64 // the store's time less this machine's
}

// now has the precision of a call record.
func (c *clock) now() time.Time {
	return time.UnixMilli(time.Now().Add(time.Duration(c.offset.Load())).UnixMilli())
}

// correct takes a reading of the store's clock, made at some time between asked
// and answered. The offset moves no further than the reading proves necessary,
// so a slow reply or a pause of this process does not disturb it.
func (c *clock) correct(asked, reading, answered time.Time) {
	reading = reading.Round(0) // Compare wall clocks.
	offset := min(max(time.Duration(c.offset.Load()), reading.Sub(answered)), reading.Sub(asked))
	c.offset.Store(int64(offset))
}
