package v1alpha1

import (
	"errors"
	"net/netip"
)

var (
	errPeerSyntax = errors.New("must be an IP address or a CIDR prefix, such as 10.0.0.7, 10.0.0.0/24 or 2001:db8::/32")
	errPeerZone   = errors.New("must not have an IPv6 zone")
	errPeerMapped = errors.New("must be written as plain IPv4, not mapped into IPv6")
)

// ParsePeer reads an entry of sip.trustedPeers or xcap.trustedProxies. A single
// address gives a prefix of full length, and bits beyond the length of a prefix
// are cleared.
//
// It accepts what isIP and isCIDR accept in a CRD's rules, which excludes zones
// and IPv4-mapped addresses.
func ParsePeer(s string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(s)
	if err != nil {
		addr, err := netip.ParseAddr(s)
		if err != nil {
			return netip.Prefix{}, errPeerSyntax
		}
		if addr.Zone() != "" {
			return netip.Prefix{}, errPeerZone
		}
		prefix = netip.PrefixFrom(addr, addr.BitLen())
	}
	if prefix.Addr().Is4In6() {
		return netip.Prefix{}, errPeerMapped
	}
	return prefix.Masked(), nil
}
