package sipp_test

import (
	"strings"
	"testing"
	"time"

	"cwas.dev/cwas/api/v1alpha1"
	"cwas.dev/cwas/test/internal/sipp"
)

// TestMisconfiguredServer shows that the scenarios can fail, and that the user
// who should notice a fault does so for the right reason.
func TestMisconfiguredServer(t *testing.T) {
	t.Parallel()
	// No server can be set below 30 s, so here it is the users who expect more.
	longerTimer := timerExpires
	longerTimer.tASCW += 5 * time.Second

	tests := map[string]struct {
		flow   flow
		mode   v1alpha1.Mode
		change func(*v1alpha1.CWServiceSpec)
		// What each user's error log must hold; "" if that side succeeds.
		callerSays, calleeSays string
	}{
		"A.1 without the CW body": {
			flow: networkBased, mode: v1alpha1.ModeNetworkBased,
			change:     func(s *v1alpha1.CWServiceSpec) { s.Indication.Body = v1alpha1.BodyNone },
			calleeSays: "with regexp '^ *multipart/mixed",
		},
		"A.1 with the body of 2008": {
			flow: networkBased, mode: v1alpha1.ModeNetworkBased,
			change:     func(s *v1alpha1.CWServiceSpec) { s.Indication.Body = v1alpha1.BodyLegacy },
			calleeSays: `Content-Type: application/vnd\.3gpp\.cw\+xml`,
		},
		"A.1 without notice to the caller": {
			flow: networkBased, mode: v1alpha1.ModeNetworkBased,
			change:     func(s *v1alpha1.CWServiceSpec) { s.SubscriptionDefaults.NotifyCaller = new(false) },
			callerSays: "Alert-Info",
		},
		"A.2.1 on a network-based server": {
			flow: terminalBased, mode: v1alpha1.ModeNetworkBased,
			calleeSays: "with regexp '^ *application/sdp",
		},
		"A.2.2 with an early timer": {
			flow: longerTimer, mode: v1alpha1.ModeTerminalBased,
			callerSays: "elapsed_s", calleeSays: "elapsed_s",
		},
		"A.2.2 without the timer": {
			flow: timerExpires, mode: v1alpha1.ModeTerminalBased,
			change:     func(s *v1alpha1.CWServiceSpec) { s.Timers.TASCW.Duration = 0 },
			callerSays: "receive timeout", calleeSays: "receive timeout",
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wrong := service(tt.mode)
			if tt.change != nil {
				tt.change(&wrong.Spec)
			}
			caller, callee := tt.flow.start(t, serveBusyUser(t, wrong))
			expectComplaint(t, "user C", caller, tt.callerSays)
			expectComplaint(t, "user B", callee, tt.calleeSays)
		})
	}
}

func expectComplaint(t *testing.T, user string, p *sipp.Process, complaint string) {
	t.Helper()
	if complaint == "" {
		p.MustSucceed(flowTimeout)
	} else if r := p.Wait(flowTimeout); r.Failed != 1 || !strings.Contains(r.Errors, complaint) {
		t.Errorf("%s: %d calls failed, want one that fails on %q", user, r.Failed, complaint)
	}
}
