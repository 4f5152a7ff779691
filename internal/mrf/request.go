package mrf

import (
	"iter"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// service is the user part that asks for an announcement.
const service = "annc"

// forever is more repeats than fit in any duration.
const forever = math.MaxInt32

// A request is what the Request-URI asks for (RFC 4240 3).
type request struct {
	play            string
	repeat          int
	delay, duration time.Duration
}

// parseRequest ignores the parameters that it does not know, as the RFC requires.
func parseRequest(uri sip.Uri, maxPlay time.Duration) (request, *refusal) {
	if !strings.EqualFold(uri.User, service) {
		return request{}, notAcceptable("the only service is %s", service)
	}
	r := request{repeat: 1, duration: maxPlay}
	for _, name := range uri.UriParams.Keys() {
		value, _ := uri.UriParams.Get(name)
		number, err := strconv.ParseUint(value, 10, 31)
		want := "a number of milliseconds"
		switch name = strings.ToLower(name); name {
		case "play":
			want = "a URI with valid escapes"
			r.play, err = url.PathUnescape(value)
		case "repeat":
			want, r.repeat = "forever or a number from 1", int(number)
			if strings.EqualFold(value, "forever") {
				r.repeat, err = forever, nil
			}
		case "delay":
			r.delay = time.Duration(number) * time.Millisecond
		case "duration":
			r.duration = min(time.Duration(number)*time.Millisecond, maxPlay)
		default:
			continue
		}
		if err != nil || r.repeat == 0 {
			return request{}, refuse(sip.StatusBadRequest, "Bad Request", "%s=%s: must be %s", name, value, want)
		}
	}
	if r.play == "" {
		return request{}, refuse(sip.StatusBadRequest, "Mandatory play parameter missing", "the Request-URI has no play parameter")
	}
	return r, nil
}

// frames cuts the whole announcement into packets, each good until the next. A
// delay is sent as silence, since a gap could be taken for a lost bearer.
func (r request) frames(prompt recording) iter.Seq[[]int16] {
	length, delay := int64(len(prompt)), samplesIn(r.delay)
	period, total := length+delay, samplesIn(r.duration)
	if repeat := int64(r.repeat); repeat <= total/period+1 {
		total = min(total, repeat*period-delay)
	}
	return func(yield func([]int16) bool) {
		frame := make([]int16, frameSamples)
		for start := int64(0); start < total; start += frameSamples {
			clear(frame)
			for i := range min(frameSamples, total-start) {
				if at := (start + i) % period; at < length {
					frame[i] = prompt[at]
				}
			}
			if !yield(frame) {
				return
			}
		}
	}
}
