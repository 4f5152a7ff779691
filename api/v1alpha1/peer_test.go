package v1alpha1

import (
	"errors"
	"net/netip"
	"testing"
)

func TestParsePeer(t *testing.T) {
	for peer, want := range map[string]string{
		"10.0.0.7":      "10.0.0.7/32",
		"10.0.0.0/24":   "10.0.0.0/24",
		"10.0.0.7/24":   "10.0.0.0/24",
		"0.0.0.0/0":     "0.0.0.0/0",
		"::1":           "::1/128",
		"2001:DB8::/32": "2001:db8::/32",
	} {
		if got, err := ParsePeer(peer); err != nil || got != netip.MustParsePrefix(want) {
			t.Errorf("ParsePeer(%q) = %v, %v; want %s", peer, got, err, want)
		}
	}
}

func TestParsePeerRefuses(t *testing.T) {
	for peer, want := range map[string]error{
		"":                    errPeerSyntax,
		"scscf.example.net":   errPeerSyntax,
		"10.0.0.7:5060":       errPeerSyntax,
		"10.0.0.0/33":         errPeerSyntax,
		"010.0.0.7":           errPeerSyntax,
		"[::1]":               errPeerSyntax,
		"fe80::1%eth0":        errPeerZone,
		"fe80::%eth0/64":      errPeerZone,
		"::ffff:10.0.0.7":     errPeerMapped,
		"::ffff:10.0.0.0/120": errPeerMapped,
	} {
		if got, err := ParsePeer(peer); !errors.Is(err, want) {
			t.Errorf("ParsePeer(%q) = %v, %v; want the error %q", peer, got, err, want)
		}
	}
}
