package v1alpha1

import (
	"regexp"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// FeatureCodes are made of digits, * and #, and need quotes in YAML. An empty
// one is not offered. The server answers a code itself, and does not route it on.
//
// +kubebuilder:validation:XValidation:rule="!has(self.activate) || !has(self.deactivate) || !has(self.interrogate) || (self.activate == \"\" || self.activate != self.deactivate && self.activate != self.interrogate) && (self.deactivate == \"\" || self.deactivate != self.interrogate)",message="activate, deactivate and interrogate must differ"
type FeatureCodes struct {
	// activate switches call waiting on.
	// +optional
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:Pattern=`^[0-9*#]*$`
	// +kubebuilder:default="*43#"
	Activate *string `json:"activate,omitempty"`

	// deactivate switches it off.
	// +optional
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:Pattern=`^[0-9*#]*$`
	// +kubebuilder:default="#43#"
	Deactivate *string `json:"deactivate,omitempty"`

	// interrogate asks whether it is on.
	// +optional
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:Pattern=`^[0-9*#]*$`
	// +kubebuilder:default="*#43#"
	Interrogate *string `json:"interrogate,omitempty"`

	// suspendPrefix, such as "*70", is dialled before a number to turn call
	// waiting off for that one call.
	// +optional
	// +kubebuilder:validation:MaxLength=16
	// +kubebuilder:validation:Pattern=`^[0-9*#]*$`
	SuspendPrefix string `json:"suspendPrefix,omitempty"`
}

var featureCode = format{pattern: regexp.MustCompile(`^[0-9*#]*$`), maxLength: 16, words: "must be up to 16 of the digits, * and #"}

func (c *FeatureCodes) validate(path *field.Path) field.ErrorList {
	errs := featureCode.validate(path.Child("suspendPrefix"), c.SuspendPrefix)
	seen := map[string]bool{}
	for _, code := range []struct{ name, value string }{{"activate", *c.Activate}, {"deactivate", *c.Deactivate}, {"interrogate", *c.Interrogate}} {
		if errs = append(errs, featureCode.validate(path.Child(code.name), code.value)...); seen[code.value] {
			errs = append(errs, field.Invalid(path.Child(code.name), code.value, "activate, deactivate and interrogate must differ"))
		}
		seen[code.value] = code.value != ""
	}
	return errs
}
