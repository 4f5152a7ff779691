package baresip

import (
	"regexp"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Call is one phone's end of a call.
type Call struct {
	phone *Phone
	id    string
}

// Dial calls a URI.
func (p *Phone) Dial(uri string) *Call {
	p.t.Helper()
	earlier := len(p.trace())
	p.command("dial", uri)
	// No event names the call until a response comes.
	call := &Call{phone: p}
	p.await("its own INVITE", patience, func() bool {
		for _, m := range p.trace()[earlier:] {
			if req, ok := m.Message.(*sip.Request); ok && m.sent && req.IsInvite() && !req.To().Params.Has("tag") {
				call.id = req.CallID().Value()
			}
		}
		return call.id != ""
	})
	return call
}

// AwaitCall waits until the phone rings with a call from a URI.
func (p *Phone) AwaitCall(from string) *Call {
	p.t.Helper()
	var event Event
	p.await("a call from "+from, patience, func() (ok bool) {
		event, ok = p.control.take(func(e Event) bool { return e.Type == Incoming && e.Peer == from })
		return ok
	})
	return &Call{p, event.CallID}
}

// Await waits for the call's next event of a type, which may have come already.
func (c *Call) Await(want EventType) Event {
	c.phone.t.Helper()
	return c.AwaitAfter(want, 0)
}

// AwaitAfter is Await for an event that takes as long as a timer.
func (c *Call) AwaitAfter(want EventType, timer time.Duration) (event Event) {
	c.phone.t.Helper()
	c.phone.await(string(want), timer+patience, func() (ok bool) {
		event, ok = c.phone.control.take(func(e Event) bool {
			return e.CallID == c.id && (e.Type == want || e.Type == Closed)
		})
		return ok
	})
	if event.Type != want {
		c.phone.t.Fatalf("%s: before %s, the call with %s closed: %s", c.phone.URI, want, event.Peer, event.Param)
	}
	return event
}

// Answer accepts the call. baresip first holds any call that is active.
func (c *Call) Answer() { c.phone.t.Helper(); c.do("accept") }

// Hold puts the call on hold with a re-INVITE.
func (c *Call) Hold() { c.phone.t.Helper(); c.do("hold") }

// Resume takes the call off hold.
func (c *Call) Resume() { c.phone.t.Helper(); c.do("resume") }

// HangUp cancels, rejects or releases the call, as its state requires.
func (c *Call) HangUp() { c.phone.t.Helper(); c.do("hangup") }

// do selects the call first, because the menu acts on the current one.
func (c *Call) do(command string) {
	c.phone.t.Helper()
	c.phone.command("callfind", c.id)
	c.phone.command(command, "")
}

var callLine = regexp.MustCompile(`\[line \d+\] +[\d:]+ +(.+)`)

// Calls returns the phone's list of its calls, in no fixed order, each such as
// "ESTABLISHED (on hold) sip:a@ims.example".
func (p *Phone) Calls() []string {
	p.t.Helper()
	var calls []string
	for _, match := range callLine.FindAllStringSubmatch(p.command("listcalls", ""), -1) {
		calls = append(calls, strings.Join(strings.Fields(match[1]), " "))
	}
	return calls
}
