package v1alpha1

import (
	"cmp"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Default fills in what is unset, as the API server does from the CRD.
// Afterwards a pointer is nil only if its absence has a meaning of its own.
func (s *CWServiceSpec) Default() {
	setIfNil(&s.Replicas, 2)
	s.Mode = cmp.Or(s.Mode, ModeBoth)

	setIfNil(&s.Timers.TASCW, metav1.Duration{Duration: 60 * time.Second})
	setIfNil(&s.Timers.MaxCall, metav1.Duration{Duration: 4 * time.Hour})

	setIfNil(&s.SubscriptionDefaults.Provisioned, true)
	setIfNil(&s.SubscriptionDefaults.Active, true)
	setIfNil(&s.SubscriptionDefaults.NotifyCaller, false)

	setIfNil(&s.Busy.WaitingAt, 1)
	setIfNil(&s.Busy.MaxWaiting, 1)
	setIfNil(&s.Busy.MaxCalls, 3)

	s.Indication.Body = cmp.Or(s.Indication.Body, BodyStandard)
	setIfNil(&s.Indication.Expires, false)
	setIfNil(&s.Indication.GRUU, true)

	if tls := s.SIP.TLS; tls != nil {
		tls.ClientCertificates = cmp.Or(tls.ClientCertificates, ClientCertificatesNone)
	}

	setIfNil(&s.FeatureCodes.Activate, "*43#")
	setIfNil(&s.FeatureCodes.Deactivate, "#43#")
	setIfNil(&s.FeatureCodes.Interrogate, "*#43#")

	// An empty list is a choice, and stays.
	if s.Numbering.EmergencyNumbers == nil {
		s.Numbering.EmergencyNumbers = []string{"112", "911"}
	}

	if s.HEP != nil {
		setIfNil(&s.HEP.CaptureID, 2001)
	}

	s.Exposure.Type = cmp.Or(s.Exposure.Type, ExposureVirtualAddress)
	s.Exposure.ServiceType = cmp.Or(s.Exposure.ServiceType, ServiceTypeClusterIP)
	if s.Autoscaling != nil {
		setIfNil(&s.Autoscaling.MinReplicas, 2)
	}
	if external := s.Redis.External; external != nil {
		external.Mode = cmp.Or(external.Mode, RedisSingle)
	}
	if s.Redis.Managed != nil {
		s.Redis.Managed.Default()
	}
}

// Default fills in what is unset.
func (m *ManagedRedis) Default() {
	setIfNil(&m.Storage, resource.MustParse("1Gi"))
}

func setIfNil[T any](field **T, value T) {
	if *field == nil {
		*field = &value
	}
}
