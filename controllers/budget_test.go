package controllers

import "testing"

func TestBuildBudget(t *testing.T) {
	expect(t, buildBudget(service(t, "")).Spec, `{maxUnavailable: 1, unhealthyPodEvictionPolicy: AlwaysAllow,
		selector: {matchLabels: {app.kubernetes.io/name: cwas, app.kubernetes.io/instance: cw, app.kubernetes.io/component: server}}}`)
}
