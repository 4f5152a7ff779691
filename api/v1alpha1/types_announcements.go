package v1alpha1

import (
	"regexp"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// Announcements are what callers hear (TS 24.628). Each is optional, and a media
// server that is slow or absent costs only the announcement.
//
// +kubebuilder:validation:XValidation:rule="has(self.mrf) || has(self.server) && size(self.server) > 0 || !(has(self.waiting) || has(self.busy) || has(self.activated) || has(self.deactivated))",message="a recording needs server or mrf",fieldPath=".server"
// +kubebuilder:validation:XValidation:rule="!has(self.mrf) || !has(self.server) || size(self.server) == 0",message="must not be set together with server",fieldPath=".mrf"
type Announcements struct {
	// server is the SIP URI of an announcement service (RFC 4240), such as
	// sip:annc@mrf.ims.example.net:5060. It must be among sip.trustedPeers.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^(sips?:[!#-;=?-~]+)?$`
	Server string `json:"server,omitempty"`

	// mrf has the operator run cwas-mrf as the announcement service, in place of
	// server. It plays only G.711.
	// +optional
	MRF *MRF `json:"mrf,omitempty"`

	// waiting is played as early media to a caller whose call is waiting, if
	// the user has notifyCaller (A.1.1).
	// +optional
	Waiting *Announcement `json:"waiting,omitempty"`

	// busy is played as early media before the 486 of NDUB (A.3.1.1), which
	// it delays, and with that any forwarding on busy.
	// +optional
	Busy *Announcement `json:"busy,omitempty"`

	// activated answers a feature code that leaves call waiting on (A.3.1.2).
	// +optional
	Activated *Announcement `json:"activated,omitempty"`

	// deactivated answers a feature code that leaves it off.
	// +optional
	Deactivated *Announcement `json:"deactivated,omitempty"`

	// waitingURL is a tone for the waiting caller's handset to fetch, in the
	// Alert-Info of the 180, if the user has notifyCaller (A.1.2).
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^([A-Za-z][-+.A-Za-z0-9]*:[!#-;=?-~]+)?$`
	WaitingURL string `json:"waitingURL,omitempty"`

	// noAnswerURL is the Error-Info of the 480 when T_AS-CW expires (A.3.2).
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^([A-Za-z][-+.A-Za-z0-9]*:[!#-;=?-~]+)?$`
	NoAnswerURL string `json:"noAnswerURL,omitempty"`

	// busyURL is the Error-Info of the server's own 486 (A.3.2).
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^([A-Za-z][-+.A-Za-z0-9]*:[!#-;=?-~]+)?$`
	BusyURL string `json:"busyURL,omitempty"`

	// holdURL is the Call-Info of the re-INVITE with which the user holds a
	// call (A.2.1).
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^([A-Za-z][-+.A-Za-z0-9]*:[!#-;=?-~]+)?$`
	HoldURL string `json:"holdURL,omitempty"`
}

// MRF is a cwas-mrf that the operator runs.
type MRF struct {
	// replicas is the number of pods. Absent: 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Replicas *int32 `json:"replicas,omitempty"`

	// promptsConfigMap names a ConfigMap of WAV files. The key waiting.wav is
	// played as file:///waiting.wav. Absent: only the built-in tones.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$`
	PromptsConfigMap string `json:"promptsConfigMap,omitempty"`

	// trustedPeers are served besides the addresses of the service's own pods,
	// which the operator supplies. List the nodes if the cluster rewrites the
	// source of what a pod sends to a node. At most 256 addresses or CIDR prefixes.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=64
	// +kubebuilder:validation:items:XValidation:rule="isIP(self) || isCIDR(self)",message="must be an IP address or a CIDR prefix, such as 10.0.0.7, 10.0.0.0/24 or 2001:db8::/32"
	TrustedPeers []string `json:"trustedPeers,omitempty"`

	// hostNetwork gives each pod its node's address, so that its RTP comes from
	// the address in its SDP. Turn it off if the core can route to pods.
	// Absent: true.
	// +optional
	HostNetwork *bool `json:"hostNetwork,omitempty"`
}

// Announcement is one recording, and how to play it (RFC 4240 3).
type Announcement struct {
	// play is the URI at which the media server finds the recording, such as
	// file:///waiting.wav.
	// +required
	// +kubebuilder:validation:MaxLength=1024
	// +kubebuilder:validation:Pattern=`^([A-Za-z][-+.A-Za-z0-9]*:|/provisioned/)[!-~]+$`
	Play string `json:"play"`

	// repeat is how many times it is played. Absent: once.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000
	Repeat int32 `json:"repeat,omitempty"`

	// delayMilliseconds is the silence between repeats.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=60000
	DelayMilliseconds int32 `json:"delayMilliseconds,omitempty"`

	// durationMilliseconds is the longest that it may take in all.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=600000
	DurationMilliseconds int32 `json:"durationMilliseconds,omitempty"`
}

var fetchedURL = format{regexp.MustCompile(`^[A-Za-z][-+.A-Za-z0-9]*:[!#-;=?-~]+$`), 1024,
	"must be a URL of at most 1024 characters, such as http://media.ims.example.net/tone.wav"}

var configMapName = format{domainName.pattern, domainName.maxLength,
	"must be the name of a ConfigMap: at most 253 lower-case letters, digits, hyphens and dots"}

func (a *Announcements) validate(path *field.Path) field.ErrorList {
	if a == nil {
		return nil
	}
	server := sipURI.ifSet
	if a.MRF == nil && (a.Waiting != nil || a.Busy != nil || a.Activated != nil || a.Deactivated != nil) {
		server = sipURI.require
	}
	return slices.Concat(
		server(path.Child("server"), a.Server),
		a.MRF.validate(path.Child("mrf"), a.Server),
		a.Waiting.validate(path.Child("waiting")),
		a.Busy.validate(path.Child("busy")),
		a.Activated.validate(path.Child("activated")),
		a.Deactivated.validate(path.Child("deactivated")),
		fetchedURL.ifSet(path.Child("waitingURL"), a.WaitingURL),
		fetchedURL.ifSet(path.Child("noAnswerURL"), a.NoAnswerURL),
		fetchedURL.ifSet(path.Child("busyURL"), a.BusyURL),
		fetchedURL.ifSet(path.Child("holdURL"), a.HoldURL),
	)
}

func (m *MRF) validate(path *field.Path, server string) field.ErrorList {
	if m == nil {
		return nil
	}
	errs := slices.Concat(
		validateMinimum(path.Child("replicas"), m.Replicas, 0),
		configMapName.ifSet(path.Child("promptsConfigMap"), m.PromptsConfigMap),
		validateList(path.Child("trustedPeers"), m.TrustedPeers, MaxPeers, validatePeer),
	)
	if server != "" {
		errs = append(errs, field.Forbidden(path, "must not be set together with server"))
	}
	return errs
}

func (a *Announcement) validate(path *field.Path) field.ErrorList {
	if a == nil {
		return nil
	}
	return slices.Concat(
		recordingURI.require(path.Child("play"), a.Play),
		validateRange(path.Child("repeat"), a.Repeat, 0, 1000),
		validateRange(path.Child("delayMilliseconds"), a.DelayMilliseconds, 0, 60_000),
		validateRange(path.Child("durationMilliseconds"), a.DurationMilliseconds, 0, 600_000),
	)
}
