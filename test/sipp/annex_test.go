package sipp_test

import (
	"testing"
	"time"

	"cwas.dev/cwas/api/v1alpha1"
)

var (
	networkBased  = flow{caller: "c-answered.xml", callee: "b-network-based.xml"}
	terminalBased = flow{caller: "c-answered.xml", callee: "b-terminal-based.xml"}
	timerExpires  = flow{caller: "c-expired.xml", callee: "b-expired.xml", tASCW: tASCW}
)

func TestAnnexA1(t *testing.T) {
	t.Parallel()
	networkBased.mustSucceed(t, serveBusyUser(t, service(v1alpha1.ModeNetworkBased)))
}

func TestAnnexA2_1(t *testing.T) {
	t.Parallel()
	// Step 18a: the answer stops T_AS-CW, so the call outlives it undisturbed.
	f := terminalBased
	f.talk = tASCW + time.Second
	f.mustSucceed(t, serveBusyUser(t, service(v1alpha1.ModeTerminalBased)))
}

func TestAnnexA2_2(t *testing.T) {
	t.Parallel()
	timerExpires.mustSucceed(t, serveBusyUser(t, service(v1alpha1.ModeTerminalBased)))
}
