// Package sim runs real engines on one in-memory store, on virtual time and in
// one goroutine, so that a test of races and timers gives the same result every time.
//
// A World is the pods and their network. A Stage adds peers that act on short
// commands, and Replay runs a scenario file on a Stage.
package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"cwas.dev/cwas/internal/call"
	"cwas.dev/cwas/internal/engine"
	"cwas.dev/cwas/internal/hop"
	"cwas.dev/cwas/internal/proxy"
	"cwas.dev/cwas/internal/store"
)

// The pace of the sweep is the server's.
const (
	sweepInterval = 200 * time.Millisecond
	sweepGrace    = 200 * time.Millisecond
	sweepLimit    = 1024
)

var (
	epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	// serviceAddr is the one address that all pods share.
	serviceAddr = netip.MustParseAddrPort("198.51.100.1:5060")
)

// World is a service and the network around it.
type World struct {
	Config *call.Config
	Store  *store.Memory
	Zone   Zone
	// Refusing holds the addresses to which nothing can be sent.
	Refusing map[netip.Addr]bool
	// Spread gives each message to another pod than the last. Otherwise one pod gets all.
	Spread bool

	now, nextSweep time.Time
	pods           []*Pod
	busy           []*Pod // those that may have work, in the order that they got it
	lookups        []lookup
	log            []Entry

	delivered, timersSet int
}

// Entry is a message that a pod sent or, if Report is set, an outcome that it reported.
type Entry struct {
	At time.Duration
	hop.Outgoing
	Refused bool
	Report  *call.Report
}

// lookup is a DNS query on its way.
type lookup struct {
	engine.Lookup
	pod *Pod
	at  time.Time
}

// NewWorld returns a world with no pods.
func NewWorld(config *call.Config) *World {
	w := &World{Config: config, Zone: Zone{}, Refusing: map[netip.Addr]bool{}, now: epoch, nextSweep: epoch.Add(sweepInterval)}
	w.Store = store.NewMemory(w.Now)
	w.Zone[config.Proxy.Self] = &Host{Addrs: []netip.Addr{serviceAddr.Addr()}}
	return w
}

// Now returns the virtual time.
func (w *World) Now() time.Time { return w.now }

// TakeLog returns what the pods have done since it was last called.
func (w *World) TakeLog() []Entry {
	log := w.log
	w.log = nil
	return log
}

// State is whether a pod runs.
type State uint8

// The states. Only Running and Doomed pods get messages and fire timers.
const (
	Running State = iota
	// Doomed is a pod that dies when it next has something to send, which is
	// after it has committed.
	Doomed
	Frozen
	Dead
)

// Pod is one server process.
type Pod struct {
	State State

	engine *engine.Engine
	wake   time.Time
	// turn orders pods whose timers are due at once: the first set is the first to fire.
	turn int
}

func (p *Pod) runs() bool { return p.State == Running || p.State == Doomed }

// Start adds a pod.
func (w *World) Start() *Pod {
	p := &Pod{engine: engine.New(w.Config, w.Zone, observer{w}, rand.NewPCG(uint64(len(w.pods)), 0))}
	w.pods = append(w.pods, p)
	return p
}

// Running returns the pods that run, oldest first.
func (w *World) Running() []*Pod {
	return slices.DeleteFunc(slices.Clone(w.pods), func(p *Pod) bool { return !p.runs() })
}

// Deliver hands a message to a pod, if one runs. Those delivered before one
// Settle are handled at once: their store operations interleave.
func (w *World) Deliver(data string, source hop.Addr) {
	pods := w.Running()
	if len(pods) == 0 {
		return
	}
	if w.Spread {
		w.delivered++
	}
	p := pods[w.delivered%len(pods)]
	p.engine.Receive(w.Config.Proxy.Read(data, source), w.now)
	w.busy = append(w.busy, p)
}

// Settle lets the pods work, by turns, until all of them wait.
func (w *World) Settle() {
	for len(w.busy) > 0 {
		p := w.busy[0]
		if w.busy = w.busy[1:]; p.runs() && w.work(p) {
			w.busy = append(w.busy, p)
		}
		if wake := p.engine.NextWake(); !wake.Equal(p.wake) {
			w.timersSet++
			p.wake, p.turn = wake, w.timersSet
		}
	}
}

// work does one round of a pod's work, and reports whether there may be more.
func (w *World) work(p *Pod) bool {
	work := p.engine.Take()
	if p.State == Doomed && len(work.Send) > 0 {
		p.State = Dead
		return false
	}
	for _, out := range work.Send {
		w.send(p, out)
	}
	for _, l := range work.Lookups {
		w.lookups = append(w.lookups, lookup{l, p, w.now.Add(w.Zone[l.Name.Host].Delay)})
	}
	w.Store.Do(context.Background(), work.Ops)
	p.engine.Done(work.Ops, w.now)
	return len(work.Send)+len(work.Ops) > 0
}

func (w *World) send(p *Pod, out hop.Outgoing) {
	refused := w.Refusing[out.To.AddrPort.Addr()]
	w.log = append(w.log, Entry{At: w.now.Sub(epoch), Outgoing: out, Refused: refused})
	switch {
	case refused:
		p.engine.Receive(proxy.Undelivered(out.Data), w.now)
	case out.To.AddrPort == serviceAddr:
		w.Deliver(out.Data, out.To)
	}
}

// Advance lets time pass. A pod that was frozen first catches up on its timers.
func (w *World) Advance(d time.Duration) {
	end := w.now.Add(d)
	for {
		at, act := w.next()
		if at.After(end) {
			w.now = end
			return
		}
		if at.After(w.now) {
			w.now = at
		}
		act()
		w.Settle()
	}
}

// next returns the next thing that happens with no message to cause it.
func (w *World) next() (at time.Time, act func()) {
	at, act = w.nextSweep, w.sweep
	var first *Pod
	for _, p := range w.pods {
		if p.runs() && !p.wake.IsZero() && (p.wake.Before(at) || first != nil && p.wake.Equal(at) && p.turn < first.turn) {
			first, at = p, p.wake
		}
	}
	if first != nil {
		act = func() {
			first.engine.Wake(w.now)
			w.busy = append(w.busy, first)
		}
	}
	for i, l := range w.lookups {
		if l.pod.runs() && l.at.Before(at) {
			at, act = l.at, func() {
				w.lookups = slices.Delete(w.lookups, i, i+1)
				l.pod.engine.Resolved(l.Call, w.Zone.lookUp(l.Name), w.now)
				w.busy = append(w.busy, l.pod)
			}
		}
	}
	return at, act
}

// sweep is left to the newest pod, which is the least likely to know the calls.
func (w *World) sweep() {
	w.nextSweep = w.now.Add(sweepInterval)
	for _, p := range slices.Backward(w.pods) {
		if p.runs() {
			overdue, _, _ := w.Store.Sweep(context.Background(), sweepGrace, sweepLimit) // Memory has no failure.
			p.engine.Overdue(overdue, w.now)
			w.busy = append(w.busy, p)
			return
		}
	}
}

type observer struct{ *World }

func (o observer) Concluded(report call.Report) {
	o.log = append(o.log, Entry{At: o.now.Sub(epoch), Report: &report})
}

func (observer) PassedThrough() {}

func (observer) Forgot() { panic("a pod's backlog is full") }

// Panicked undoes the engine's recovery, which would hide a bug from a test.
func (observer) Panicked(value any) { panic(fmt.Sprint("a pod panicked: ", value)) }
