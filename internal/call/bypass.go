package call

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"cwas.dev/cwas/internal/proxy"
	"cwas.dev/cwas/internal/sipmsg"
)

// Bypass relays a message as a stateless proxy would, for when its call's
// record cannot be had. The call goes on as a plain call.
func Bypass(cfg *Config, event *Event) Effects {
	s := newStep(cfg, &Call{}, event, Moment{})
	switch {
	case event.Relayed:
	case event.Request != nil:
		s.relay(event.Request)
	case event.Response != nil:
		s.turn.Return(event.Response)
	}
	s.fx.Stateless, s.fx.Send = true, s.turn.Out
	return s.fx
}

// Matters reports whether the call's record needs to hear of a message that has bypassed it.
func (e *Event) Matters() bool {
	switch {
	case e.Request != nil:
		method := e.Request.Method
		return method == sipmsg.INVITE || method == sipmsg.CANCEL || method == sipmsg.ACK || followed(e.Request)
	case e.Response != nil:
		return e.Response.Branch.Stateful || endsDialog(e.Response) || refreshed(e.Response)
	default:
		return false
	}
}

// relayedRequest brings the record up to date with a new request that has bypassed it.
func (s *step) relayedRequest(req *proxy.Request) {
	if req.InDialog || req.Method != sipmsg.INVITE {
		s.requestInDialog(req)
		return
	}
	// User B has had this INVITE as a plain call. If the store took a seat or a
	// record for it and could not say so, they tell another story, and must go.
	if len(s.dialogs) == 0 {
		user, _ := s.cfg.Numbering.Served(req.Message, req.OwnRoute)
		user, revision := cmp.Or(s.user, user), s.revision
		if *s.Call = (Call{}); user != "" {
			s.fx.Line = s.leave(user, revision+1)
		}
	}
}

// relayedResponse brings the record up to date with a response to the initial
// INVITE that the caller has had as it came.
func (s *step) relayedResponse(res *proxy.Response) {
	switch {
	case res.Status < sip.StatusOK:
		s.setupResponse(res)
	case res.Status < 300:
		s.accepted(res.Tag(sipmsg.To), res.Message)
	default:
		s.setup().Respond(&s.turn, res.Message)
	}
}
