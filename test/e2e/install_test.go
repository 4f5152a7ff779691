//go:build e2e

package e2e

import (
	"fmt"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const firstManifest = `
apiVersion: cwas.dev/v1alpha1
kind: CWService
metadata:
  name: %s
spec:
  timers:
    tASCW: 30s
  sip:
    trustedPeers: [%s/32, %s]
`

// TestMain has run "helm install". The rest is what a new user types.
func TestInstallation(t *testing.T) {
	t.Parallel()
	sv := service{createNamespace(t, metav1.ObjectMeta{Name: probedNamespace}), probedService}
	sv.apply(fmt.Sprintf(firstManifest, sv.name, coreIP, podNetwork))
	sv.kubectl("wait", "cws/"+sv.name, "--for=condition=Ready", "--timeout", patience.String())

	must(t, helm(t.Context(), "test", release, "--logs"))
	if sv.total(waitingCallsTotal) == 0 {
		t.Error("helm test passed, but no pod has seen a waiting call")
	}

	const rate, least = 10, 50
	calls, waiting := sv.total(callsTotal), sv.total(waitingCallsTotal)
	load := startLoad(t, sv.virtualAddress(), rate)
	eventually(t, func() error { return complaint(sv.total(callsTotal) < calls+least, "the calls do not arrive") })
	made := load.expectNoFailure()
	calls, waiting = sv.total(callsTotal)-calls, sv.total(waitingCallsTotal)-waiting
	if calls != made || waiting != made/2 {
		t.Errorf("SIPp made %d calls, every second one to a busy user; the pods count %d, of which %d waited", made, calls, waiting)
	}
}
