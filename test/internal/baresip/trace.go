package baresip

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// traceEntry matches what "baresip -s" prints for a message, colours included.
var traceEntry = regexp.MustCompile(`(?s)\x1b\[36;1m#\n\w+ \S+ -> (\S+)\n(.*?)\x1b\[;m`)

type traced struct {
	sip.Message
	text string
	sent bool
}

func (p *Phone) trace() []traced {
	p.t.Helper()
	var messages []traced
	for _, match := range traceEntry.FindAllStringSubmatch(p.log(), -1) {
		destination, text := match[1], match[2]
		m, err := sip.ParseMessage([]byte(text))
		p.must(err)
		messages = append(messages, traced{m, text, destination == p.proxy.String()})
	}
	return messages
}

// Received waits until the phone has had a message of the call that holds all
// the texts, and returns the first such.
func (c *Call) Received(texts ...string) (found sip.Message) {
	c.phone.t.Helper()
	c.phone.await(fmt.Sprintf("a message with %q", texts), patience, func() bool {
		for _, m := range c.phone.trace() {
			lacks := func(text string) bool { return !strings.Contains(m.text, text) }
			if !m.sent && m.CallID().Value() == c.id && !slices.ContainsFunc(texts, lacks) {
				found = m.Message
				return true
			}
		}
		return false
	})
	return found
}

// Sent waits until the phone has sent a message that holds a text, whether or
// not it belongs to a call, and returns the first such.
func (p *Phone) Sent(text string) (found sip.Message) {
	p.t.Helper()
	p.await(fmt.Sprintf("its own message with %q", text), patience, func() bool {
		for _, m := range p.trace() {
			if m.sent && strings.Contains(m.text, text) {
				found = m.Message
				return true
			}
		}
		return false
	})
	return found
}
