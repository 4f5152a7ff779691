package server

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"cwas.dev/cwas/internal/engine"
	"cwas.dev/cwas/internal/proxy"
	"cwas.dev/cwas/internal/sipmsg"
	"cwas.dev/cwas/internal/transport"
)

// maxLookups is how many calls may wait for DNS at once. A further one fails.
const maxLookups = 4096

// loop owns the engine until ctx ends.
func (s *Server) loop(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var armed time.Time
	for {
		var waited time.Duration
		select {
		case <-ctx.Done():
			return
		case <-s.inbox.ready:
			s.engine.Configure(s.settings.Load().call)
			var packets []transport.Packet
			packets, waited = s.inbox.take()
			for _, packet := range packets {
				s.handle(packet)
			}
		case errand := <-s.errands:
			errand()
		case <-timer.C:
			armed = time.Time{}
		}
		s.engine.Wake(s.clock.now())
		s.budget.begin(waited)
		s.work(ctx)

		// Most deadlines move later, and a timer that fires for nothing is cheaper than a reset.
		if next := s.engine.NextWake(); !next.IsZero() && (armed.IsZero() || next.Before(armed)) {
			armed = next
			timer.Reset(next.Sub(s.clock.now()))
		}
	}
}

// inLoop has the loop run an errand, and returns when it has or ctx has ended.
func (s *Server) inLoop(ctx context.Context, errand func()) {
	done := make(chan struct{})
	select {
	case s.errands <- func() { errand(); close(done) }:
		<-done
	case <-ctx.Done():
	}
}

// work does what the engine wants until it wants nothing.
func (s *Server) work(ctx context.Context) {
	for {
		work := s.engine.Take()
		if len(work.Send) > 0 {
			s.sockets.Send(work.Send)
		}
		for _, lookup := range work.Lookups {
			s.lookUp(ctx, lookup)
		}
		if len(work.Ops) > 0 {
			s.runOps(ctx, work.Ops)
			s.engine.Done(work.Ops, s.clock.now())
		} else if len(work.Lookups) == 0 {
			return
		}
	}
}

func (s *Server) lookUp(ctx context.Context, lookup engine.Lookup) {
	started := s.lookups.TryGo(func() error {
		targets := s.resolver.Lookup(ctx, lookup.Name, lookup.Call.Seed())
		s.inLoop(ctx, func() { s.engine.Resolved(lookup.Call, targets, s.clock.now()) })
		return nil
	})
	if !started {
		s.engine.Resolved(lookup.Call, nil, s.clock.now())
	}
}

// receive runs on the sockets' goroutines.
func (s *Server) receive(packets []transport.Packet) {
	if dropped := s.inbox.put(packets); dropped > 0 {
		s.monitor.dropped.Add(float64(dropped))
	}
}

var (
	errUntrusted = &sipmsg.Fault{Status: sip.StatusForbidden, Phrase: "Not A Trusted Peer"}
	errOversized = &sipmsg.Fault{Status: sip.StatusMessageTooLarge, Phrase: "Message Too Large"}
	errNoLength  = &sipmsg.Fault{Status: sip.StatusBadRequest, Phrase: "Missing Or Malformed Content-Length"}
)

func (s *Server) handle(packet transport.Packet) {
	defer func() {
		if value := recover(); value != nil {
			s.monitor.Panicked(value)
		}
	}()
	var in proxy.Inbound
	switch {
	case packet.Fault == transport.Undelivered:
		in = proxy.Undelivered(packet.Data)
	case !s.trusts(packet.Peer.AddrPort.Addr()):
		in = proxy.Refuse(packet.Data, packet.Peer, errUntrusted)
	case packet.Fault == transport.Oversized:
		in = proxy.Refuse(packet.Data, packet.Peer, errOversized)
	case packet.Fault == transport.NoLength:
		in = proxy.Refuse(packet.Data, packet.Peer, errNoLength)
	default:
		in = s.settings.Load().call.Proxy.Read(packet.Data, packet.Peer)
	}
	if in.Fault != nil {
		s.monitor.refused(packet.Peer, in.Fault)
	}
	if in.Request != nil || in.Response != nil {
		s.relayed++
	}
	s.engine.Receive(in, s.clock.now())
}
