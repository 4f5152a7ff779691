package v1alpha1

import (
	"reflect"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

func TestAddToScheme(t *testing.T) {
	scheme := runtime.NewScheme()
	if err := AddToScheme(scheme); err != nil {
		t.Fatal(err)
	}
	for kind, want := range map[string]runtime.Object{"CWService": &CWService{}, "CWServiceList": &CWServiceList{}} {
		got, err := scheme.New(schema.FromAPIVersionAndKind("cwas.dev/v1alpha1", kind))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("New(%s) = %T, %v; want %T", kind, got, err, want)
		}
	}
}
