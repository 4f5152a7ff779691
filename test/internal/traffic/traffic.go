// Package traffic makes streams of SIPp calls through a balancer. Its phones
// retransmit as RFC 3261 says and can do without a provisional response. Any
// other message that is missing, or new and unexpected, fails the call.
package traffic

import (
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"cwas.dev/cwas/test/internal/balancer"
	"cwas.dev/cwas/test/internal/sipp"
)

//go:embed scenarios
var scenarios embed.FS

// Ending is how the calls of a stream end.
type Ending string

// The endings.
const (
	Answered  Ending = "answered"
	Cancelled Ending = "cancelled"
	Expired   Ending = "expired" // by T_AS-CW
)

const (
	// ringing is how long user B takes to answer, or the caller to give up.
	ringing = time.Second
	// silence is the longest that a phone waits for a message: the shortest
	// T_AS-CW, and time enough to tell a late timer from a lost one.
	silence = 45 * time.Second
)

// Stream is calls of one kind.
type Stream struct {
	Ending Ending
	// Waiting says whether the calls must reach user B as waiting or as plain calls.
	Waiting bool
	// Users get one call each, in order.
	Users []string
	Rate  int // calls per second
	// Talk is the time from an answer to the BYE.
	Talk time.Duration
}

// Users returns the numbers from first on, step apart.
func Users(first, step, count int) []string {
	users := make([]string, count)
	for i := range users {
		users[i] = fmt.Sprintf("+1555%07d", first+i*step)
	}
	return users
}

// Run is a stream under way.
type Run struct {
	t              testing.TB
	calls          int
	caller, callee *sipp.Process
}

// Start begins the calls.
func (s Stream) Start(t testing.TB, service *balancer.Balancer) *Run {
	t.Helper()
	calleeScenario, callerPause, contentType := "callee-rings", ringing, "application/sdp"
	if s.Ending == Answered {
		calleeScenario, callerPause = "callee-answers", s.Talk
	}
	if s.Waiting {
		contentType = "multipart/mixed"
	}
	r := &Run{t: t, calls: len(s.Users)}
	r.callee = sipp.Start(t, sipp.Options{
		Scenario: scenario(t, calleeScenario), Keys: map[string]string{"content_type": contentType},
		// It outlasts the caller, whose count then says how many calls there were.
		Calls: 2 * r.calls, Pause: ringing, RecvTimeout: silence,
	})
	r.caller = sipp.Start(t, sipp.Options{
		Scenario: scenario(t, "caller-"+string(s.Ending)), Keys: map[string]string{"callee": service.Inside(r.callee.SIP).String()},
		Field: s.Users, Remote: service.Addr,
		Calls: r.calls, Rate: s.Rate, Pause: callerPause, RecvTimeout: silence,
	})
	return r
}

func scenario(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name+".xml")
	text, err := scenarios.ReadFile("scenarios/" + name + ".xml")
	if err == nil {
		err = os.WriteFile(path, text, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Result is how a stream went.
type Result struct {
	Calls int
	// Failed is the count of the end that saw more fail.
	Failed int
	errors string
}

// conclude ends user B's side, once the callers have made all their calls.
func (r *Run) conclude(calls int, caller sipp.Result) Result {
	r.t.Helper()
	callee := r.callee.Finish(2 * silence)
	// A request for a call that user B has finished is a failure of its own.
	failed := max(calls-caller.Successful, calls-callee.Successful, callee.Failed)
	return Result{calls, failed, caller.Errors + callee.Errors}
}

// Wait returns when every user has had their call.
func (r *Run) Wait(limit time.Duration) Result {
	r.t.Helper()
	return r.conclude(r.calls, r.caller.Wait(limit))
}

// Finish makes streams start no more calls, and returns when those in progress have ended.
func Finish(runs ...*Run) []Result {
	callers, results := make([]sipp.Result, len(runs)), make([]Result, len(runs))
	for i, r := range runs {
		callers[i] = r.caller.Finish(2 * silence)
	}
	for i, r := range runs {
		results[i] = r.conclude(callers[i].Successful+callers[i].Failed, callers[i])
	}
	return results
}
