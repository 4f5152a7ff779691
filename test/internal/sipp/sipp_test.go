package sipp_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"cwas.dev/cwas/test/internal/node"
	"cwas.dev/cwas/test/internal/sipp"
)

const limit = time.Minute

func TestCountsCalls(t *testing.T) {
	for _, ip := range []netip.Addr{node.IPv4, node.IPv6} {
		t.Run(ip.String(), func(t *testing.T) {
			const calls, failing = 40, 4
			responder := sipp.Start(t, sipp.Options{Scenario: "testdata/responder.xml", IP: ip, Calls: calls})
			asker := sipp.Start(t, sipp.Options{
				Scenario: "testdata/asker.xml", IP: ip, Remote: responder.SIP,
				Keys: map[string]string{"user": "bob"}, Calls: calls, Rate: 200,
			})
			responder.MustSucceed(limit)
			r := asker.Wait(limit)
			if r.Successful != calls-failing || r.Failed != failing {
				t.Errorf("%d calls succeeded and %d failed, want %d and %d", r.Successful, r.Failed, calls-failing, failing)
			}
			if want := "sip:bob-40@"; !strings.Contains(r.Errors, want) {
				t.Errorf("the error log does not name %s", want)
			}
		})
	}
}

func TestFinishEndsALoadEarly(t *testing.T) {
	const most = 600
	responder := sipp.Start(t, sipp.Options{Scenario: "testdata/responder.xml", Calls: most})
	first := sipp.Start(t, sipp.Options{
		Scenario: "testdata/asker.xml", Remote: responder.SIP, Keys: map[string]string{"user": "bob"}, Calls: 3,
	})
	first.MustSucceed(limit)
	if r := responder.Finish(limit); r.Successful != 3 || r.Failed != 0 {
		t.Errorf("%d calls succeeded and %d failed, want 3 and 0", r.Successful, r.Failed)
	}
}

func TestWaitIsBounded(t *testing.T) {
	log := failureOf(t, func(t testing.TB) {
		sipp.Start(t, sipp.Options{Scenario: "testdata/responder.xml"}).Wait(10 * time.Millisecond)
	})
	if want := "has not finished after 10ms"; !strings.Contains(log, want) {
		t.Errorf("got %q, want it to hold %q", log, want)
	}
}

func TestFailedStartShowsTheCause(t *testing.T) {
	log := failureOf(t, func(t testing.TB) {
		sipp.Start(t, sipp.Options{Scenario: "testdata/missing.xml"})
	})
	if want := "Unable to load or parse"; !strings.Contains(log, want) {
		t.Errorf("got %q, want it to hold %q", log, want)
	}
}

// failureOf runs a test that is meant to fail, and returns what it logged.
func failureOf(t *testing.T, test func(testing.TB)) string {
	t.Helper()
	var r recorder
	t.Run("failing", func(t *testing.T) {
		r.TB = t
		done := make(chan struct{})
		go func() {
			defer close(done)
			test(&r)
		}()
		<-done
	})
	if !r.failed {
		t.Error("the test did not fail")
	}
	return r.log.String()
}

// recorder keeps a failure from the real test.
type recorder struct {
	testing.TB
	log    strings.Builder
	failed bool
}

func (r *recorder) Failed() bool { return r.failed }

func (r *recorder) Logf(format string, args ...any) { fmt.Fprintf(&r.log, format+"\n", args...) }

func (r *recorder) Fatalf(format string, args ...any) {
	r.Logf(format, args...)
	r.failed = true
	runtime.Goexit()
}
