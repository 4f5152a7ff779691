package controllers

import (
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

func TestRolloutProblem(t *testing.T) {
	const (
		seen    = "observedGeneration: 2, "
		timeout = "conditions: [{type: Progressing, status: 'False', reason: ProgressDeadlineExceeded}]"
	)
	for _, tc := range []struct {
		name, status, pod, want string
		stalled                 bool
	}{
		{name: "done", status: seen + "replicas: 2, updatedReplicas: 2, availableReplicas: 2"},
		{name: "an old pod is left", status: seen + "replicas: 3, updatedReplicas: 2, availableReplicas: 2", want: "3 in all"},
		{name: "an earlier rollout failed", status: "observedGeneration: 1, " + timeout, want: "about to roll out"},
		{
			name: "no node", status: seen, want: "pod a is Unschedulable: no room",
			pod: "conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable, message: no room}]",
		},
		{
			name: "crashes", status: seen + timeout, want: "pod a is in CrashLoopBackOff: bad flag", stalled: true,
			pod: "containerStatuses: [{state: {waiting: {reason: CrashLoopBackOff}}, lastState: {terminated: {message: bad flag}}}]",
		},
		{
			name: "forbidden", want: "violates PodSecurity", stalled: true,
			status: seen + "conditions: [{type: ReplicaFailure, status: 'True', message: violates PodSecurity}]",
		},
	} {
		got := rolloutProblem(
			fromYAML[appsv1.Deployment](t, "{metadata: {generation: 2}, spec: {replicas: 2}, status: {"+tc.status+"}}"),
			*fromYAML[[]corev1.Pod](t, "[{metadata: {name: a}, status: {"+tc.pod+"}}]"))
		if (got == nil) != (tc.want == "") || got != nil && (got.stalled != tc.stalled || !strings.Contains(got.message, tc.want)) {
			t.Errorf("%s: got %#v, want %q and stalled = %t", tc.name, got, tc.want, tc.stalled)
		}
	}
}
