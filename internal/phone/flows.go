package phone

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Flow is a script that checks one result of the service.
type Flow struct {
	Name string
	// Slow is set if the flow waits for T_AS-CW. The others take milliseconds.
	Slow bool

	applies func(Settings) bool
	script  func(*Scene)
}

// Play runs the flow, and then shows that it has left user B free.
func (f Flow) Play(ctx context.Context, config Config) error {
	return Play(ctx, config, func(s *Scene) {
		f.script(s)
		s.ExpectFree()
	})
}

// Flows returns the flows that a service with these settings should pass.
func Flows(settings Settings) []Flow {
	return slices.DeleteFunc(slices.Clone(flows), func(f Flow) bool {
		return !f.applies(settings) || f.Slow && settings.TASCW == 0
	})
}

const quick, slow = false, true

var flows = []Flow{
	{"plain call", quick, Settings.always, plainCall},
	{"plain call fails", quick, Settings.always, plainCallFails},
	{"network-based", quick, Settings.networkBased, networkBased},
	{"latest GRUU", quick, Settings.networkBased, latestGRUU},
	{"no GRUU", quick, Settings.networkBased, noGRUU},
	{"terminal-based", quick, Settings.terminalBased, terminalBased},
	{"handset also says waiting", quick, Settings.networkBased, handsetAlsoSaysWaiting},
	{"NDUB by a waiting call", quick, Settings.networkBased, busyByWaitingCall},
	{"NDUB by three calls", quick, Settings.networkBased, busyByThreeCalls},
	{"twenty callers at once", quick, Settings.networkBased, twentyCallers},
	{"415 becomes 486", quick, Settings.networkBased, unsupportedBody},
	{"Warning 370 is offered again", quick, Settings.networkBased, offeredAgain},
	{"Warning 370 is offered again only once", quick, Settings.networkBased, offeredAgainOnce},
	{"caller cancels", quick, Settings.networkBased, callerCancels},
	{"answer crosses CANCEL", quick, Settings.networkBased, answerCrossesCancel},
	{"B rejects", quick, Settings.networkBased, rejection},
	{"outgoing call counts", quick, Settings.networkBased, outgoingCall},
	{"diverted call does not count", quick, Settings.networkBased, divertedCall},
	{"inactive service refuses", quick, Settings.inactiveInNetwork, inactiveRefuses},
	{"inactive service hides the URN", quick, Settings.inactiveInTerminal, terminalBased},
	{"T_AS-CW expires network-based", slow, Settings.networkBased, networkBasedExpiry},
	{"T_AS-CW expires terminal-based", slow, Settings.terminalBased, terminalBasedExpiry},
	{"answer crosses T_AS-CW", slow, Settings.networkBased, answerCrossesExpiry},
	{"T_AS-CW is stopped", slow, Settings.networkBased, timerIsStopped},
	{"inactive service starts no T_AS-CW", slow, Settings.inactiveInTerminal, inactiveStartsNoTimer},
}

func plainCall(s *Scene) {
	a, b := s.Ring(s.A, s.B, sip.NewHeader("X-Unknown", `"kept, as it came";x`))
	a.ExpectTrying()
	s.Accept(b)
	s.PutOnHold(a)
	s.HangUp(b)
}

// Only a waiting call has its 415 changed, and only Warning 370 brings a second
// offer. A 503 passed on would say that the AS is down (RFC 3261 16.7).
func plainCallFails(s *Scene) {
	for _, status := range []struct{ sent, want int }{{415, 415}, {486, 486}, {503, 500}} {
		_, b := s.Invite(s.A, s.B)
		b.Expect(sip.INVITE, Unchanged)
		s.Refuse(b, status.sent, status.want)
	}
}

// Annex A.1.
func networkBased(s *Scene) {
	a, active := s.Connect(s.A, s.B)
	c, b := s.WaitInNetwork(s.C)
	s.PutOnHold(active)
	s.Accept(b)
	s.HangUp(c)
	s.HangUp(a)
}

func latestGRUU(s *Scene) {
	_, active := s.Connect(s.A, s.B)
	s.B.device = "tablet"
	s.PutOnHold(active)
	s.ExpectOneCall()
	s.HangUp(active)
}

func noGRUU(s *Scene) {
	s.B.device = ""
	a, _ := s.Connect(s.A, s.B)
	s.ExpectOneCall()
	s.HangUp(a)
}

// Annex A.2.1. B's other call is one that the AS does not see.
func terminalBased(s *Scene) {
	c, b := s.WaitInTerminal(s.C)
	s.Accept(b)
	s.HangUp(c)
}

func handsetAlsoSaysWaiting(s *Scene) {
	const tone = "<http://tones." + domain + "/ring.wav>"
	want := tone
	if s.config.Settings.NotifyCaller {
		want = waitingURN + ", " + tone
	}
	a, _ := s.Connect(s.A, s.B)
	c, b := s.Invite(s.C, s.B)
	b.expectWaiting(true)
	b.Ring(alertInfo(tone + ", " + waitingURN))
	c.ExpectStatus(180, sip.INVITE, Has("Alert-Info", want))
	s.Withdraw(c)
	s.HangUp(a)
}

func busyByWaitingCall(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, _ := s.WaitInNetwork(s.C)
	s.ExpectBusy(s.Phone("D"))
	s.Withdraw(c)
	s.HangUp(a)
}

func busyByThreeCalls(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, second := s.WaitInNetwork(s.C)
	s.Accept(second)
	d, third := s.WaitInNetwork(s.Phone("D"))
	s.Accept(third)
	s.ExpectBusy(s.Phone("E"))
	s.HangUp(d)
	s.HangUp(c)
	s.HangUp(a)
}

func twentyCallers(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	offers := make([]*Leg, 20)
	for i := range offers {
		_, offers[i] = s.Invite(s.C, s.B)
	}
	waiting := offers[s.ExpectAny(offers)]
	waiting.expectWaiting(true)
	for _, b := range offers {
		if b != waiting {
			b.peer.ExpectStatus(486, sip.INVITE)
			b.peer.Ack()
		}
	}
	s.Refuse(waiting, 603, 603)
	s.HangUp(a)
}

func unsupportedBody(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	_, b := s.Invite(s.C, s.B)
	b.expectWaiting(true)
	s.Refuse(b, 415, 486, sip.NewHeader("Accept", "application/sdp"))
	s.ExpectOneCall()
	s.HangUp(a)
}

func noBandwidth() sip.Header { return sip.NewHeader("Warning", `370 ue "Insufficient bandwidth"`) }

// offerAgain refuses a plain call for lack of bandwidth, and takes the second offer.
func (s *Scene) offerAgain() (c, b *Leg) {
	c, b = s.Invite(s.C, s.B)
	b.Expect(sip.INVITE, Unchanged)
	b.Reject(486, noBandwidth())
	b.Expect(sip.ACK)
	b.expectWaiting(false)
	return c, b
}

// The second offer has a higher CSeq, so the two ends count differently from then
// on. Each phone refuses a CSeq or an RAck that does not fit its own count.
func offeredAgain(s *Scene) {
	c, b := s.offerAgain()
	b.RingReliably()
	c.ExpectStatus(180, sip.INVITE, s.notification())
	c.Prack()
	b.Expect(sip.PRACK)
	b.OK()
	c.ExpectStatus(200, sip.PRACK)
	s.Accept(b)
	s.PutOnHold(b)
	s.PutOnHold(c)
	s.HangUp(c)

	c, b = s.offerAgain()
	b.Ring()
	c.ExpectStatus(180, sip.INVITE, s.notification())
	s.Withdraw(c)
}

func offeredAgainOnce(s *Scene) {
	_, b := s.offerAgain()
	s.Refuse(b, 486, 486, noBandwidth())
}

func callerCancels(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, _ := s.WaitInNetwork(s.C)
	s.Withdraw(c)
	s.ExpectOneCall()
	s.HangUp(a)
}

// The answer wins, and it is for the caller to release the call (RFC 3261 9.1).
func answerCrossesCancel(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, b := s.WaitInNetwork(s.C)
	c.Cancel()
	c.ExpectStatus(200, sip.CANCEL)
	b.Expect(sip.CANCEL)
	b.OK()
	s.Accept(b)
	s.HangUp(c)
	s.HangUp(a)
}

func rejection(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	_, b := s.WaitInNetwork(s.C)
	s.Refuse(b, 486, 486)
	s.ExpectOneCall()
	s.HangUp(a)
}

func outgoingCall(s *Scene) {
	_, a := s.Connect(s.B, s.A)
	s.ExpectOneCall()
	s.HangUp(a)
}

// A call that B has diverted does not occupy B's phone (RFC 8498).
func divertedCall(s *Scene) {
	_, a := s.Connect(s.B, s.A, sip.NewHeader("P-Served-User", fmt.Sprintf("<%s>;orig-cdiv", s.B.identity())))
	s.ExpectFree()
	s.HangUp(a)
}

func inactiveRefuses(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	s.ExpectBusy(s.C)
	s.HangUp(a)
}

func networkBasedExpiry(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, b := s.Invite(s.C, s.B)
	b.expectWaiting(true)
	// A timer that ran from the INVITE would now expire early.
	s.ExpectNothing(300 * time.Millisecond)
	b.Ring()
	c.ExpectStatus(180, sip.INVITE, s.notification())
	s.Expire(b)
	s.ExpectOneCall()
	s.HangUp(a)
}

// Annex A.2.2.
func terminalBasedExpiry(s *Scene) {
	_, b := s.WaitInTerminal(s.C)
	s.Expire(b)
}

// The caller has had its 480, so the AS releases the call itself.
func answerCrossesExpiry(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	c, b := s.WaitInNetwork(s.C)
	s.ExpectExpiry(b)
	c.Ack()
	b.OK()
	b.Answer()
	b.Expect(sip.ACK)
	b.Expect(sip.BYE)
	b.OK()
	s.HangUp(a)
}

func timerIsStopped(s *Scene) {
	a, _ := s.Connect(s.A, s.B)
	_, rejected := s.WaitInNetwork(s.C)
	s.Refuse(rejected, 603, 603)
	cancelled, _ := s.WaitInNetwork(s.C)
	s.Withdraw(cancelled)
	c, answered := s.WaitInNetwork(s.C)
	s.Accept(answered)
	s.ExpectNothing(s.config.Settings.TASCW + TimerTolerance)
	s.HangUp(c)
	s.HangUp(a)
}

func inactiveStartsNoTimer(s *Scene) {
	c, _ := s.WaitInTerminal(s.C)
	s.ExpectNothing(s.config.Settings.TASCW + TimerTolerance)
	s.Withdraw(c)
}
