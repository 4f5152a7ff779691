package mrf

import (
	"fmt"
	"strconv"

	"github.com/emiago/sipgo/sip"
)

// A refusal is a failure response, with its reason for a person to read.
type refusal struct {
	status         int
	phrase, reason string
}

func refuse(status int, phrase, format string, args ...any) *refusal {
	return &refusal{status, phrase, fmt.Sprintf(format, args...)}
}

func notAcceptable(format string, args ...any) *refusal {
	return refuse(sip.StatusNotAcceptableHere, "Not Acceptable Here", format, args...)
}

func unavailable(format string, args ...any) *refusal {
	return refuse(sip.StatusServiceUnavailable, "Service Unavailable", format, args...)
}

// maxWarning keeps a response within a datagram, whatever the reason quotes.
const maxWarning = 200

func (r *refusal) response(req *sip.Request) *sip.Response {
	res := sip.NewResponseFromRequest(req, r.status, r.phrase, nil)
	res.AppendHeader(sip.NewHeader("Warning", "399 "+product+" "+strconv.QuoteToASCII(r.reason[:min(len(r.reason), maxWarning)])))
	switch r.status {
	case sip.StatusMethodNotAllowed:
		res.AppendHeader(sip.NewHeader("Allow", allowed))
	case sip.StatusBadExtension:
		for _, required := range req.GetHeaders("Require") {
			res.AppendHeader(sip.NewHeader("Unsupported", required.Value()))
		}
	}
	return res
}
