package balancer

import (
	"fmt"
	"testing"
)

func TestOnlyRepeatsAreKeptFromAPeer(t *testing.T) {
	text := func(startLine, branch, cseq string) string {
		return fmt.Sprintf("%s\r\nVia: SIP/2.0/UDP h;branch=%s;rport\r\nCall-ID: 1\r\nCSeq: %s\r\n\r\n", startLine, branch, cseq)
	}
	var (
		invite  = text("INVITE tel:1 SIP/2.0", "a", "1 INVITE")
		ringing = text("SIP/2.0 180 Ringing", "a", "1 INVITE")
		expired = text("SIP/2.0 480 Temporarily Unavailable", "a", "1 INVITE")
		ack     = text("ACK tel:1 SIP/2.0", "a", "1 ACK")
	)
	type step struct {
		sent, got string // by the peer, in this order
		repeat    bool
		answer    string
	}
	for role, steps := range map[string][]step{
		"callee": {
			{got: invite},
			{sent: ringing, got: invite, repeat: true, answer: ringing},
			{got: text("CANCEL tel:1 SIP/2.0", "a", "1 CANCEL")},
			{sent: text("SIP/2.0 200 OK", "a", "1 INVITE"), got: invite, repeat: true},
			{got: text("INVITE tel:1 SIP/2.0", "b", "1 INVITE")},
		},
		"caller": {
			{sent: invite, got: ringing},
			{got: expired},
			{sent: ack, got: expired, repeat: true, answer: ack},
			{got: ringing, repeat: true},
			{got: text("SIP/2.0 487 Request Terminated", "a", "1 INVITE")},
		},
	} {
		x := transactions{map[message]struct{}{}, map[exchange][]byte{}}
		for i, s := range steps {
			x.sent([]byte(s.sent))
			if repeat, answer := x.repeats([]byte(s.got)); repeat != s.repeat || string(answer) != s.answer {
				t.Errorf("%s, step %d: repeat %t, answered with %q", role, i, repeat, answer)
			}
		}
	}
}
