package v1alpha1

import (
	"encoding/json"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Going through JSON shows that a Go client sends each value, zero or not.
func TestDefault(t *testing.T) {
	const zeros = `{"replicas":0,"mode":"TerminalBased","timers":{"tASCW":"0s","maxCall":"1s"},` +
		`"subscriptionDefaults":{"provisioned":false,"active":false,"notifyCaller":true},` +
		`"busy":{"waitingAt":2,"maxWaiting":0,"maxCalls":2},` +
		`"indication":{"body":"None","expires":true,"gruu":false},` +
		`"sip":{"trustedPeers":["::1"]},"numbering":{"emergencyNumbers":[]},` +
		`"featureCodes":{"activate":"","deactivate":"","interrogate":""},` +
		`"exposure":{"type":"DNS","serviceType":"ClusterIP"}}`
	const defaults = `{"replicas":2,"mode":"Both","timers":{"tASCW":"1m0s","maxCall":"4h0m0s"},` +
		`"subscriptionDefaults":{"provisioned":true,"active":true,"notifyCaller":false},` +
		`"busy":{"waitingAt":1,"maxWaiting":1,"maxCalls":3},` +
		`"indication":{"body":"Standard","expires":false,"gruu":true},` +
		`"sip":{"trustedPeers":["::1"]},"numbering":{"emergencyNumbers":["112","911"]},` +
		`"featureCodes":{"activate":"*43#","deactivate":"#43#","interrogate":"*#43#"},` +
		`"exposure":{"type":"VirtualAddress","serviceType":"ClusterIP"}}`

	for _, tc := range []struct{ name, spec, want string }{
		{"fills what is unset", `{"sip":{"trustedPeers":["::1"]}}`, defaults},
		{"keeps what is set, even to zero", zeros, zeros},
	} {
		t.Run(tc.name, func(t *testing.T) {
			spec := specFromJSON(t, tc.spec).DeepCopy()
			spec.Default()
			got, err := json.Marshal(spec)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(tc.want, string(got)); diff != "" {
				t.Errorf("spec (-want +got):\n%s", diff)
			}
		})
	}
}

// specFromJSON lays fields over the smallest valid spec.
func specFromJSON(t *testing.T, fields string) *CWServiceSpec {
	t.Helper()
	spec := &CWServiceSpec{SIP: SIP{TrustedPeers: []string{"10.0.0.0/24"}}}
	if err := json.Unmarshal([]byte(fields), spec); err != nil {
		t.Fatal(err)
	}
	return spec
}
