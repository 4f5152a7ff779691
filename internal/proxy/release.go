package proxy

import (
	"slices"

	"cwas.dev/cwas/internal/hop"
	"cwas.dev/cwas/internal/sipmsg"
	"cwas.dev/cwas/internal/token"
)

// Release ends a dialog whose 2xx came after the caller was told that the call
// had failed. The server stands in for the caller, with an ACK and a BYE.
type Release struct {
	// Next is where both go, and Key names the BYE's transaction.
	Next hop.Name
	Key  token.Key

	ack   *sipmsg.Message
	shift uint8
}

// ReleaseOf prepares the release of the dialog that a 2xx has made (RFC 3261
// 12.1.2). It reports false if the response gives no way to reach the callee.
func ReleaseOf(res *Response) (Release, bool) {
	contact, err := sipmsg.AddressURI(res.First(sipmsg.Contact))
	if err != nil {
		return Release{}, false
	}
	ack := sibling(res.Message, sipmsg.ACK)
	ack.URI = contact.Bare
	ack.Remove(sipmsg.Route)

	routes := slices.Collect(res.Values(sipmsg.RecordRoute))
	own := slices.IndexFunc(routes, func(value string) bool {
		uri, _ := sipmsg.AddressURI(value)
		route, ok := token.ParseRoute(routeToken(uri))
		return ok && route.Call == res.Branch.Call
	})
	for _, route := range routes[:max(own, 0)] {
		ack.Push(sipmsg.Route, route)
	}
	next, fault := nextHop(ack)
	return Release{next, ReleaseKey(res.Tag(sipmsg.To)), ack, res.Branch.Shift}, fault == nil
}

// ReleaseKey names the BYE that releases the dialog with that tag of the callee's.
func ReleaseKey(calleeTag string) token.Key { return token.KeyOf(sipmsg.BYE, calleeTag) }

// Ack acknowledges the 2xx. Every repeat of that needs one.
func (r Release) Ack(t *Turn, to hop.Addr) {
	branch := token.Branch{Call: t.Call, Key: ^r.Key, Shift: r.shift}
	t.send(t.outbound(r.ack, branch, upstream{}, to.Transport), to)
}

// Bye sends the BYE to the first of the targets, and returns its transaction.
func (r Release) Bye(t *Turn, reason string, targets []hop.Addr) Transaction {
	// The caller's PRACKs and UPDATEs passed without being stored, so the number
	// leaps past any that they can have used (RFC 3261 12.2.2 allows a gap).
	const leap = 1000
	bye := r.ack.Clone()
	number, _ := bye.Sequence()
	bye.Method = sipmsg.BYE
	bye.SetSequence(number+leap, sipmsg.BYE)
	if reason != "" {
		bye.Add(sipmsg.Reason, reason)
	}
	x := Transaction{key: r.Key, request: bye.String(), spare: targets[1:]}
	x.try(t, bye, targets[0], r.shift)
	return x
}
