package main

import (
	"strings"
	"testing"
)

func TestImageIsRequired(t *testing.T) {
	if err := run(t.Context(), flags{}); err == nil || !strings.Contains(err.Error(), "--image") {
		t.Errorf("got the error %v, want one that names --image", err)
	}
}
