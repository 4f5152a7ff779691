//go:build interop

package interop

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"cwas.dev/cwas/api/v1alpha1"
)

// ownTag begins the To tag of a response that the AS made and did not relay.
const ownTag = "cw"

func own(status string) fields { return fields{"sip.Status-Code": status, "sip.to.tag": ownTag} }

func (f fields) and(name, value string) fields {
	f[name] = value
	return f
}

// kinds is the messages that the AS makes or changes, as tshark must read them.
var kinds = map[string]fields{
	"100":              {"sip.Status-Code": "100"},
	"180 with the URN": {"sip.Status-Code": "180", "sip.Alert-Info": waitingURN},
	"200 to OPTIONS":   own("200").and("sip.CSeq.method", "OPTIONS").and("sip.Allow", "INVITE"),
	"200 to REGISTER":  own("200").and("sip.CSeq.method", "REGISTER").and("sip.Expires", "600"),
	"200 to CANCEL":    own("200").and("sip.CSeq.method", "CANCEL"),
	"400":              own("400"),
	"403":              own("403"),
	"404":              own("404"),
	"408":              own("408"),
	"416":              own("416"),
	"420":              own("420").and("sip.Unsupported", "unheard-of"),
	"480":              own("480").and("sip.reason_protocols", "Q.850").and("sip.reason_cause_q850", "19"),
	"483":              own("483"),
	"486":              own("486").and("sip.icid_value", ""),
	"487":              own("487"),
	"500":              own("500"),
	"513":              own("513"),
	"plain INVITE":     {"sip.Method": "INVITE", "sip.Content-Type": "application/sdp", "sip.Record-Route.param": "cw="},
	"waiting INVITE": {
		"sip.Method": "INVITE", "sip.CSeq.seq": "1",
		"sip.r-uri":                          "sip:expires@ims.example;gr=phone",
		"sip.History-Info":                   "<sip:expires@ims.example;gr=phone>;index=1.1;rc=1",
		"sip.Expires":                        "30",
		"sdp.media":                          "audio 49170",
		"mime_multipart.header.content-type": "application/vnd.3gpp.cw+xml",
		"xml.tag":                            "<communication-waiting-indication/>",
	},
	"waiting INVITE with the legacy body": {
		"sip.Method":                         "INVITE",
		"sip.Alert-Info":                     "<cid:",
		"sdp.media":                          "audio 49170",
		"mime_multipart.header.content-type": "application/3gpp-cw+xml",
		"mime_multipart.header.content-id":   "<call-waiting@",
	},
	"second offer":       {"sip.Method": "INVITE", "sip.CSeq.seq": "2", "xml.tag": "<communication-waiting-indication/>"},
	"CANCEL":             {"sip.Method": "CANCEL", "sip.to.user": "cancelled"},
	"CANCEL with Reason": {"sip.Method": "CANCEL", "sip.reason_protocols": "SIP", "sip.reason_cause_sip": "408"},
	"ACK of a failure":   {"sip.Method": "ACK", "sip.to.user": "narrow"},
	"ACK of a late 200":  {"sip.Method": "ACK", "sip.to.user": "expires"},
	"BYE":                {"sip.Method": "BYE", "sip.Reason": "SIP;cause=408"},
}

func newWire(t *testing.T, changes ...func(*spec)) *wire {
	t.Helper()
	as, _ := startAS(t, changes...)
	return &wire{t: t, as: as.SIP}
}

func TestTsharkDecodesEveryKindOfMessage(t *testing.T) {
	t.Parallel()
	w := newWire(t, withBody(v1alpha1.BodyStandard), func(s *spec) { s.Indication.Expires = new(true) })
	finishTimeouts := w.startTimeouts()
	w.provokeAnswers()
	w.provokeSecondOffer()
	legacy := newWire(t, withBody(v1alpha1.BodyLegacy))
	legacy.waitingInvite()
	finishTimeouts()

	captured := slices.Concat(w.captured, legacy.captured)
	frames := dissect(t, captured)
	for i, f := range frames {
		if faults := f.faults(); len(faults) > 0 {
			t.Errorf("tshark reports %q for:\n%s", faults, captured[i].data)
		}
	}
	for name, want := range kinds {
		if !slices.ContainsFunc(frames, func(f frame) bool { return f.has(want) }) {
			t.Errorf("%s: none of the %d messages has %q", name, len(frames), want)
		}
	}
}

func TestTsharkFaultsADamagedMessage(t *testing.T) {
	t.Parallel()
	w := newWire(t, withBody(v1alpha1.BodyStandard))
	w.waitingInvite()
	invite := w.captured[len(w.captured)-1]

	damages := []struct{ old, new, want string }{
		{"INVITE sip:", "INVITE\tsip:", "not decoded as SIP"},
		{"Max-Forwards:", "Max-Forwards", "Header has no colon after the name"},
		{"History-Info:", "History-Inf0:", "Unrecognised SIP header"},
		{"v=0", "v 0", "Invalid SDP line"},
		{"</ims-cw>", "</a></a> ", "Closing an unopened tag"},
	}
	var damaged []datagram
	for _, d := range damages {
		damaged = append(damaged, datagram{invite.from, invite.to, strings.Replace(invite.data, d.old, d.new, 1)})
	}
	for i, f := range dissect(t, damaged) {
		if d, faults := damages[i], strings.Join(f.faults(), "; "); !strings.Contains(faults, d.want) {
			t.Errorf("with %q for %q, tshark reports %q, want %q", d.new, d.old, faults, d.want)
		}
	}
}

// startTimeouts starts the calls that only a timer ends, and returns a function
// that waits for their ends.
func (w *wire) startTimeouts() (finish func()) {
	unanswered, _ := w.offer("silent")

	// B never answers the CANCEL, so the 487 is the AS's own.
	cancelled, invite := w.offer("cancelled")
	cancelled.callee.respond(invite, sip.StatusRinging, "Ringing")
	cancelled.caller.read("SIP/2.0 180")
	cancelled.send(sip.CANCEL)
	cancelled.caller.read("SIP/2.0 200")
	cancelled.callee.take(sip.CANCEL)

	w.occupy("expires")
	waiting, invite := w.offer("expires")
	waiting.callee.respond(invite, sip.StatusRinging, "Ringing")
	waiting.caller.read("SIP/2.0 180")
	busy := w.attempt("expires")
	busy.send(sip.INVITE)
	busy.caller.read("SIP/2.0 486")

	return func() {
		waiting.caller.read("SIP/2.0 480")
		waiting.callee.take(sip.CANCEL)
		waiting.callee.respond(invite, sip.StatusOK, "OK")
		waiting.callee.take(sip.ACK)
		waiting.callee.take(sip.BYE)
		unanswered.caller.read("SIP/2.0 408")
		cancelled.caller.read("SIP/2.0 487")
	}
}

// provokeAnswers sends the requests that the AS answers at once.
func (w *wire) provokeAnswers() {
	self := "sip:" + w.as.String()
	for _, tc := range []struct {
		status  string
		method  sip.RequestMethod
		uri     string
		changes []string
	}{
		{"200", sip.OPTIONS, self, []string{"Route:"}},
		{"200", sip.REGISTER, self, []string{"Route:", "Expires: 600"}},
		{"400", sip.INVITE, "sip:b@ims.example", []string{"Max-Forwards: many"}},
		{"404", sip.INVITE, self, []string{"Route:"}},
		{"416", sip.INVITE, "tel:+15555550100", []string{"Route:"}},
		{"420", sip.INVITE, "sip:b@ims.example", []string{"Proxy-Require: unheard-of"}},
		{"483", sip.INVITE, "sip:b@ims.example", []string{"Max-Forwards: 0"}},
		{"500", sip.INVITE, "sip:b@127.0.0.1;transport=sctp", []string{"Route:"}},
		{"513", sip.INVITE, "sip:b@ims.example", []string{"Subject: " + strings.Repeat("x", 33<<10)}},
	} {
		a := w.attempt("b")
		a.uri = tc.uri
		a.send(tc.method, tc.changes...)
		a.caller.read("SIP/2.0 " + tc.status)
	}

	untrusted := w.attempt("b")
	untrusted.caller = w.peerAt(netip.MustParseAddr("127.0.0.3"))
	untrusted.send(sip.INVITE)
	untrusted.caller.read("SIP/2.0 403")
}

func (w *wire) provokeSecondOffer() {
	a, invite := w.offer("narrow")
	a.callee.respond(invite, sip.StatusBusyHere, "Busy Here", sip.NewHeader("Warning", `370 ue "Insufficient bandwidth"`))
	a.callee.take(sip.ACK)
	a.callee.take(sip.INVITE)
}

// waitingInvite returns the offer of a waiting call.
func (w *wire) waitingInvite() *sip.Request {
	w.occupy("b")
	_, invite := w.offer("b")
	return invite
}
