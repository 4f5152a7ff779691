package sim

import "cwas.dev/cwas/internal/call"

// Occurrence is something that a run may or may not come to.
type Occurrence string

// The faults.
const (
	Loss            Occurrence = "packet lost"
	Duplicate       Occurrence = "packet repeated"
	Delay           Occurrence = "packet delayed"
	Reordering      Occurrence = "packet overtaken"
	SlowDNS         Occurrence = "slow look-up"
	Crash           Occurrence = "crash"
	CrashBeforeSend Occurrence = "crash between commit and send"
	Pause           Occurrence = "pause"
	PauseMidTurn    Occurrence = "pause between step and send"
	Skew            Occurrence = "clock set wrongly"
	Drift           Occurrence = "clock drifts"
	RunTwice        Occurrence = "store runs a request twice"
	RunUnconfirmed  Occurrence = "store runs a request that is reported as failed"
	RunLate         Occurrence = "store runs a request after the pod gave up"
	Outage          Occurrence = "store is away for all pods"
	Partition       Occurrence = "store is away for one pod"
	Wipe            Occurrence = "store comes back empty"
	Vanishing       Occurrence = "peer loses coverage"
)

// What peers do, and what comes of races and faults.
const (
	CallerHangsUp       Occurrence = "caller hangs up"
	CalleeHangsUp       Occurrence = "callee hangs up"
	Refresh             Occurrence = "session refreshed"
	SecondAnswer        Occurrence = "two devices answer"
	AnswerCrossesCancel Occurrence = "answer crosses CANCEL"
	Released            Occurrence = "late answer released"
	Conflict            Occurrence = "commit loses the swap"
	PassedThrough       Occurrence = "call passes without the store"
	CaughtUp            Occurrence = "backlog replayed"
	Stranded            Occurrence = "backlog dies with its pod"
	Split               Occurrence = "repeated INVITE taken for a new call"
)

// What comes of announcements.
const (
	Announced        Occurrence = "caller is offered an announcement"
	ResourcesReady   Occurrence = "caller meets its preconditions"
	PromptEnds       Occurrence = "prompt plays to its end"
	EarlyDialogEnded Occurrence = "caller is sent 199"
	MediaRefuses     Occurrence = "media server refuses"
)

// Occurrences returns all that a thorough set of runs comes to.
func Occurrences() []Occurrence {
	all := []Occurrence{
		Loss, Duplicate, Delay, Reordering, SlowDNS, Crash, CrashBeforeSend, Pause, PauseMidTurn, Skew, Drift,
		RunTwice, RunUnconfirmed, RunLate, Outage, Partition, Wipe, Vanishing,
		CallerHangsUp, CalleeHangsUp, Refresh, SecondAnswer, AnswerCrossesCancel, Released, Conflict,
		PassedThrough, CaughtUp, Stranded, Split,
		Announced, ResourcesReady, PromptEnds, EarlyDialogEnded, MediaRefuses,
	}
	for _, outcome := range []call.Outcome{call.Answered, call.Rejected, call.Cancelled, call.Busy, call.Expired, call.Failed} {
		all = append(all, ofOutcome(outcome))
	}
	for _, trigger := range []call.Trigger{call.NotWaiting, call.ApproachingNDUB, call.Warning370, call.Terminal} {
		all = append(all, ofTrigger(trigger))
	}
	return all
}

func ofOutcome(outcome call.Outcome) Occurrence { return Occurrence("outcome: " + outcome) }
func ofTrigger(trigger call.Trigger) Occurrence { return Occurrence("waiting: " + trigger.String()) }

func (t *trial) count(o Occurrence) { t.verdict.Seen[o]++ }
