package controllers

import (
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

// buildBudget lets one pod go at a time. A minimum would block the drain of a
// node for as long as the service has that many pods, or any that are broken.
func buildBudget(cws *v1alpha1.CWService) *policyv1ac.PodDisruptionBudgetApplyConfiguration {
	return policyv1ac.PodDisruptionBudget(cws.Name, cws.Namespace).
		WithLabels(componentServer.labels(cws)).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(policyv1ac.PodDisruptionBudgetSpec().
			WithSelector(componentServer.labelSelector(cws)).
			WithMaxUnavailable(intstr.FromInt32(1)).
			WithUnhealthyPodEvictionPolicy(policyv1.AlwaysAllow))
}
