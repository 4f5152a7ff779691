package controllers

import (
	"slices"
	"strings"
	"testing"

	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
)

func TestBuildXCAPService(t *testing.T) {
	for xcap, protocol := range map[string]string{"{enabled: true}": "http", "{enabled: true, tls: {secretName: ut}}": "https"} {
		got := buildXCAPService(service(t, "exposure: {serviceType: LoadBalancer}, xcap: "+xcap))
		expect(t, got.Name, "cw-xcap")
		expect(t, got.Spec, `{type: ClusterIP,
			selector: {app.kubernetes.io/name: cwas, app.kubernetes.io/instance: cw, app.kubernetes.io/component: server},
			ports: [{name: xcap, port: 8081, targetPort: 8081, protocol: TCP, appProtocol: `+protocol+`}]}`)
	}
}

func TestAddXCAP(t *testing.T) {
	const port = "ports: [{name: xcap, containerPort: 8081, protocol: TCP}]"
	for _, tc := range []struct {
		xcap, want string
		watched    bool
	}{
		{"{tls: {secretName: ut}}", "{containers: [{}]}", false},
		{"{enabled: true}", "{containers: [{args: [--xcap-listen, ':8081'], " + port + "}]}", false},
		{"{enabled: true, tls: {secretName: ut}}", `{volumes: [{name: xcap-tls, secret: {secretName: ut}}],
			containers: [{args: [--xcap-listen, ':8081', --xcap-tls-dir, /etc/cwas-xcap-tls], ` + port + `,
			volumeMounts: [{name: xcap-tls, mountPath: /etc/cwas-xcap-tls, readOnly: true}]}]}`, true},
	} {
		cws, pod, container := service(t, "xcap: "+tc.xcap), corev1ac.PodSpec(), corev1ac.Container()
		addXCAP(pod, container, cws)
		expect(t, pod.WithContainers(container), tc.want)
		if got := slices.Contains(secretNames(cws), "ut"); got != tc.watched {
			t.Errorf("xcap %s: the Secret is watched: %t, want %t", tc.xcap, got, tc.watched)
		}
	}
}

func TestXCAPNameFitsAService(t *testing.T) {
	a, b := service(t, ""), service(t, "")
	a.Name, b.Name = strings.Repeat("x", 62)+"a", strings.Repeat("x", 62)+"b"
	if len(xcapName(a)) != 63 || xcapName(a) == xcapName(b) {
		t.Errorf("got %s and %s, want two names of 63 characters", xcapName(a), xcapName(b))
	}
}
