package controllers

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestBuildService(t *testing.T) {
	const always = `selector: {app.kubernetes.io/name: cwas, app.kubernetes.io/instance: cw, app.kubernetes.io/component: server},
		ports: [{name: sip, port: 5060, targetPort: 5060, protocol: UDP}, {name: sip-tcp, port: 5060, targetPort: 5060, protocol: TCP}]`
	for exposure, want := range map[string]string{
		"{}":                          "type: ClusterIP",
		"{type: DNS}":                 "type: ClusterIP, clusterIP: None",
		"{serviceType: LoadBalancer}": "type: LoadBalancer, externalTrafficPolicy: Local",
	} {
		expect(t, buildService(service(t, "exposure: "+exposure)).Spec, "{"+want+", "+always+"}")
	}
}

func TestAdvertisedAddress(t *testing.T) {
	const balanced = "{serviceType: LoadBalancer}"
	for _, tc := range []struct{ exposure, live, want string }{
		{"{}", "spec: {clusterIP: 10.96.0.7}", "10.96.0.7:5060"},
		{"{}", "spec: {clusterIP: 'fd00::7'}", "[fd00::7]:5060"},
		{"{type: DNS}", "spec: {clusterIP: None}", "cw.ims.svc.cluster.test"},
		{"{advertise: 'cw.test:5070'}", "spec: {clusterIP: 10.96.0.7}", "cw.test:5070"},
		{balanced, "spec: {clusterIP: 10.96.0.7}", ""},
		{balanced, "status: {loadBalancer: {ingress: [{ip: 192.0.2.7}]}}", "192.0.2.7:5060"},
		{balanced, "status: {loadBalancer: {ingress: [{hostname: lb.test}]}}", "lb.test:5060"},
	} {
		if got := advertisedAddress(service(t, "exposure: "+tc.exposure), fromYAML[corev1.Service](t, tc.live), "cluster.test"); got != tc.want {
			t.Errorf("exposure %s, %s: got %q, want %q", tc.exposure, tc.live, got, tc.want)
		}
	}
}
