package engine_test

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"cwas.dev/cwas/internal/call"
	"cwas.dev/cwas/internal/engine"
	"cwas.dev/cwas/internal/hop"
	"cwas.dev/cwas/internal/sim"
	"cwas.dev/cwas/internal/store"
)

const (
	dialogHeaders = "From: <sip:+15550100@ims.example.net>;tag=c\r\nTo: <sip:+15550199@ims.example.net;user=phone>%tag\r\nCall-ID: %n@192.0.2.1\r\n"
	volteInvite   = "INVITE sip:+15550199@ims.example.net;user=phone SIP/2.0\r\n" +
		"Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK-%n\r\nVia: SIP/2.0/UDP icscf.ims.example.net;branch=z9hG4bK871y\r\nMax-Forwards: 66\r\n" +
		"Route: <sip:cw.ims.example.net;lr>, <sip:odi@192.0.2.2;lr>\r\n" +
		"P-Served-User: <sip:+15550199@ims.example.net>;sescase=term;regstate=reg\r\n" +
		"P-Asserted-Identity: <sip:+15550100@ims.example.net>, <tel:+15550100>\r\n" +
		"P-Charging-Vector: icid-value=\"AyretyU0dm6O2IrT5tAF\";orig-ioi=ims.example.net\r\n" +
		"Accept-Contact: *;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\"\r\n" + dialogHeaders +
		"CSeq: 1 INVITE\r\nContact: <sip:caller@192.0.2.1>\r\nSupported: 100rel, timer, gruu, 199\r\nContent-Type: application/sdp\r\n\r\n"
	inDialog = "%method sip:callee@192.0.2.2 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK-%method%n\r\nMax-Forwards: 70\r\n" +
		"Route: %route\r\n" + dialogHeaders + "CSeq: 2 %method\r\nContent-Length: 0\r\n\r\n"
)

type silent struct{ answered int }

func (s *silent) Concluded(call.Report) { s.answered++ }
func (*silent) Panicked(value any)      { panic(value) }
func (*silent) PassedThrough()          {}
func (*silent) Forgot()                 {}

// BenchmarkCall is the work of one call apart from sockets and Redis.
func BenchmarkCall(b *testing.B) {
	var (
		now      = time.UnixMilli(1_800_000_000_000)
		config   = sim.DefaultConfig()
		memory   = store.NewMemory(func() time.Time { return now })
		observer silent
		e        = engine.New(config, nil, &observer, rand.NewPCG(1, 2))
		peer     = hop.Addr{Transport: hop.UDP, AddrPort: netip.MustParseAddrPort("192.0.2.1:5060")}
		sdp      = strings.Repeat("a=fmtp:104 mode-change-capability=2\r\n", 10)
	)
	// relay returns the last message that comes of one.
	relay := func(data string) (last string) {
		e.Receive(config.Proxy.Read(data, peer), now)
		for work := e.Take(); len(work.Send)+len(work.Ops) > 0; work = e.Take() {
			for _, out := range work.Send {
				last = out.Data
			}
			memory.Do(context.Background(), work.Ops)
			e.Done(work.Ops, now)
		}
		return last
	}
	// lines returns those of a message that a response repeats.
	lines := func(request string, names ...string) (text string) {
		for line := range strings.Lines(request) {
			for _, name := range names {
				if strings.HasPrefix(line, name) {
					text += line
				}
			}
		}
		return text
	}

	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		fill := func(text string, pairs ...string) string {
			for pairs = append(pairs, "%n", strconv.Itoa(n)); len(pairs) > 0; pairs = pairs[2:] {
				text = strings.ReplaceAll(text, pairs[0], pairs[1])
			}
			return text
		}
		invite := relay(fill(volteInvite, "%tag", "") + sdp)
		route := strings.TrimSpace(lines(invite, "Record-Route")[len("Record-Route:"):])
		dialog := fill(dialogHeaders, "%tag", ";tag=b")
		head := lines(invite, "Via", "Record-Route", "CSeq") + dialog + "Contact: <sip:callee@192.0.2.2>\r\n\r\n"
		relay("SIP/2.0 180 Ringing\r\n" + head)
		relay("SIP/2.0 200 OK\r\n" + head)
		relay(fill(inDialog, "%method", "ACK", "%route", route, "%tag", ";tag=b"))
		bye := relay(fill(inDialog, "%method", "BYE", "%route", route, "%tag", ";tag=b"))
		relay("SIP/2.0 200 OK\r\n" + lines(bye, "Via", "CSeq") + dialog + "\r\n")
	}
	if _, busy := memory.Len(); observer.answered != b.N || busy != 0 {
		b.Fatalf("%d of %d calls were answered, and %d users are busy", observer.answered, b.N, busy)
	}
}
