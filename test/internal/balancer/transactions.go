package balancer

import (
	"bytes"
	"strings"
)

// transactions is the part of RFC 3261 17 that SIPp lacks, for one peer. SIPp
// knows a retransmission only if it is of the very last message and the same to
// the byte, and fails the call for any other. So a peer gets each message once,
// and its repeats are answered here with what the peer said the first time.
type transactions struct {
	seen map[message]struct{}
	// answers holds the peer's last response to a request, or its ACK of an INVITE.
	answers map[exchange][]byte
}

type exchange struct{ callID, cseq string }

// message is what a retransmission shares with its original.
type message struct {
	exchange
	branch string
	status string // empty for a request
}

func read(data []byte) message {
	_, branch, _ := strings.Cut(Header(data, "Via"), ";branch=")
	branch, _, _ = strings.Cut(branch, ";")
	m := message{exchange: exchange{Header(data, "Call-ID"), Header(data, "CSeq")}, branch: branch}
	if rest, isResponse := bytes.CutPrefix(data, []byte("SIP/2.0 ")); isResponse {
		status, _, _ := bytes.Cut(rest, []byte(" "))
		m.status = string(status)
	}
	return m
}

// sent takes a message from the peer.
func (x *transactions) sent(data []byte) {
	m := read(data)
	switch number, method, _ := strings.Cut(m.cseq, " "); {
	case method == "ACK":
		x.answers[exchange{m.callID, number + " INVITE"}] = bytes.Clone(data)
	case method == "INVITE" && m.status == "200":
		delete(x.answers, m.exchange) // The peer repeats its own 2xx (RFC 6026 7.1).
	case m.status != "":
		x.answers[m.exchange] = bytes.Clone(data)
	}
}

// repeats reports whether the peer has had a message, and what it gets in answer, if anything.
func (x *transactions) repeats(data []byte) (repeat bool, answer []byte) {
	m := read(data)
	if _, repeat = x.seen[m]; !repeat || strings.HasPrefix(m.status, "1") {
		x.seen[m] = struct{}{}
		return repeat, nil
	}
	return true, x.answers[m.exchange]
}

// Header returns the first line's value of a header that is spelled as given.
func Header(message []byte, name string) string {
	_, rest, _ := bytes.Cut(message, []byte("\r\n"+name+": "))
	value, _, _ := bytes.Cut(rest, []byte("\r\n"))
	return string(value)
}
