package controllers

import (
	"testing"

	"cwas.dev/cwas/api/v1alpha1"
)

func TestDefaultRequests(t *testing.T) {
	for given, want := range map[string]string{
		"{}":                       "{requests: {cpu: 100m, memory: 128Mi}}",
		"{requests: {cpu: 1}}":     "{requests: {cpu: '1', memory: 128Mi}}",
		"{limits: {memory: 64Mi}}": "{requests: {cpu: 100m}, limits: {memory: 64Mi}}",
	} {
		expect(t, withDefaultRequests(*fromYAML[v1alpha1.Resources](t, given)), want)
	}
}
