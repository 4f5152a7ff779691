package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// Kind is the kind that a CWService manifest declares.
const Kind = "CWService"

// GroupVersion is the apiVersion that a CWService manifest declares.
var GroupVersion = schema.GroupVersion{Group: "cwas.dev", Version: "v1alpha1"}

// AddToScheme registers the types of this package.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &CWService{}, &CWServiceList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
