package server

import (
	"net/netip"
	"strings"
	"testing"
)

func TestAdvertisedTLS(t *testing.T) {
	listening := netip.MustParseAddrPort("[::]:5071")
	for _, tc := range []struct{ given, self, want string }{
		{"", "192.0.2.7:5060", "192.0.2.7:5071"},
		{"", "[2001:db8::7]:5060", "[2001:db8::7]:5071"},
		{"", "[2001:db8::7]", "[2001:db8::7]"},
		{"", "cw.test", "cw.test"},
		{"tls.test:443", "cw.test", "tls.test:443"},
	} {
		if got, err := advertisedTLS(tc.given, tc.self, listening); err != nil || got != tc.want {
			t.Errorf("%q beside %q: got %q, %v; want %q", tc.given, tc.self, got, err, tc.want)
		}
	}
	if _, err := advertisedTLS("sips:cw.test", "cw.test", listening); err == nil || !strings.Contains(err.Error(), "for TLS") {
		t.Errorf("a URI gave %v", err)
	}
}

func TestSIPSIsNeverSentInTheClear(t *testing.T) {
	s := start(t, defaults())
	caller, callee := dial(t, "udp", s), dial(t, "udp", s)
	caller.send(strings.Replace(caller.request("INVITE", "secure", callee.addr().String(), "", ""), "INVITE sip:", "INVITE sips:", 1))
	caller.expect("secure", "SIP/2.0 500 Next Hop Unreachable")
}

func TestTLSRequestForTheServerItselfDoesNotLoop(t *testing.T) {
	g := startGuarded(t)
	caller := dial(t, "udp", g.Server)
	caller.send(strings.NewReplacer("MESSAGE sip:self@ims.example", "MESSAGE sips:"+g.TLSAddr().String(), ", <sip:none;lr>", "").
		Replace(caller.request("MESSAGE", "self", "none", "", "")))
	caller.expect("self", "SIP/2.0 404 No Route Beyond This Server")
}
