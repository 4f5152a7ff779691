package main

import (
	"os/exec"
	"strings"
	"testing"
)

// The two programs share the API types, through which a client could slip in.
func TestOnlyTheOperatorLinksAKubernetesClient(t *testing.T) {
	for program, want := range map[string]bool{"../cwas": false, ".": true} {
		packages, err := exec.CommandContext(t.Context(), "go", "list", "-deps", program).Output()
		if err != nil {
			t.Fatalf("go list %s: %v", program, err)
		}
		for _, module := range []string{"sigs.k8s.io/controller-runtime", "k8s.io/client-go"} {
			if got := strings.Contains(string(packages), module); got != want {
				t.Errorf("%s links %s: %t, want %t", program, module, got, want)
			}
		}
	}
}

func TestImageIsRequired(t *testing.T) {
	if err := run(t.Context(), flags{}); err == nil || !strings.Contains(err.Error(), "--image") {
		t.Errorf("got the error %v, want one that names --image", err)
	}
}
