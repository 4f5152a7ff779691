package v1alpha1

import (
	"fmt"
	"math"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// HEP is the export of SIP messages to a capture server, as HEP3 over UDP.
type HEP struct {
	// server is the host:port of the capture server, such as
	// homer.example.net:9060. It gets every message in clear text, also those
	// of legs over TLS.
	// +required
	// +kubebuilder:validation:MaxLength=259
	// +kubebuilder:validation:XValidation:rule=`self.matches(r'^([A-Za-z0-9]([-.A-Za-z0-9]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$')`,message="must be host:port, such as homer.example.net:9060"
	Server string `json:"server"`

	// captureID is the number by which the capture server knows this service.
	// It is the same on all pods.
	// +optional
	// +kubebuilder:default=2001
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=4294967295
	CaptureID *int64 `json:"captureID,omitempty"`
}

var hepAddress = format{redisAddress.pattern, redisAddress.maxLength, "must be host:port, such as homer.example.net:9060"}

func (h *HEP) validate(path *field.Path) field.ErrorList {
	if h == nil {
		return nil
	}
	errs := hepAddress.require(path.Child("server"), h.Server)
	if id := *h.CaptureID; id < 0 || id > math.MaxUint32 {
		errs = append(errs, field.Invalid(path.Child("captureID"), id, fmt.Sprintf("must be from 0 to %d", uint32(math.MaxUint32))))
	}
	return errs
}
