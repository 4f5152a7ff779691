package controllers

import "testing"

func TestBuildAutoscaler(t *testing.T) {
	for target, metric := range map[string]string{
		"targetCPUUtilization: 70":  "{type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}}",
		"targetCallsPerSecond: 500": "{type: Pods, pods: {metric: {name: cwas_calls_per_second}, target: {type: AverageValue, averageValue: '500'}}}",
	} {
		expect(t, buildAutoscaler(service(t, "autoscaling: {maxReplicas: 8, "+target+"}")).Spec,
			"{scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: cw}, minReplicas: 2, maxReplicas: 8, metrics: ["+metric+"]}")
	}
}

func TestReplicasToApply(t *testing.T) {
	const autoscaling = "autoscaling: {minReplicas: 3, maxReplicas: 8, targetCPUUtilization: 70}"
	five, zero := new(int32(5)), new(int32(0))
	for _, tc := range []struct {
		name, spec    string
		live          *int32
		others, owned bool
		want          string
	}{
		{name: "scaled by hand", live: five, want: "2"},
		{name: "starts at the minimum", spec: autoscaling, want: "3"},
		{name: "starts at the maximum", spec: autoscaling + ", replicas: 20", want: "8"},
		{name: "holds until the autoscaler acts", spec: autoscaling, live: five, owned: true, want: "5"},
		{name: "lets go afterwards", spec: autoscaling, live: five, want: "null"},
		{name: "wakes from zero", spec: autoscaling, live: zero, want: "3"},
		{name: "starts for another autoscaler", others: true, want: "2"},
		{name: "leaves another autoscaler at zero", live: zero, others: true, want: "null"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			expect(t, replicasToApply(&service(t, tc.spec).Spec, tc.others, tc.live, tc.owned), tc.want)
		})
	}
}
