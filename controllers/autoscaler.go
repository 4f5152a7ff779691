package controllers

import (
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	autoscalingv2ac "k8s.io/client-go/applyconfigurations/autoscaling/v2"

	"cwas.dev/cwas/api/v1alpha1"
)

const callRateMetric = "cwas_calls_per_second"

// buildAutoscaler scales the Deployment and not the CWService, so that applying
// a manifest with replicas in it undoes nothing, and scaling goes on while the
// operator is down.
func buildAutoscaler(cws *v1alpha1.CWService) *autoscalingv2ac.HorizontalPodAutoscalerApplyConfiguration {
	autoscaling := cws.Spec.Autoscaling
	return autoscalingv2ac.HorizontalPodAutoscaler(cws.Name, cws.Namespace).
		WithLabels(componentServer.labels(cws)).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(autoscalingv2ac.HorizontalPodAutoscalerSpec().
			WithScaleTargetRef(autoscalingv2ac.CrossVersionObjectReference().
				WithAPIVersion("apps/v1").WithKind("Deployment").WithName(cws.Name)).
			WithMinReplicas(*autoscaling.MinReplicas).
			WithMaxReplicas(autoscaling.MaxReplicas).
			WithMetrics(targetMetric(autoscaling)))
}

func targetMetric(autoscaling *v1alpha1.Autoscaling) *autoscalingv2ac.MetricSpecApplyConfiguration {
	if rate := autoscaling.TargetCallsPerSecond; rate != nil {
		return autoscalingv2ac.MetricSpec().
			WithType(autoscalingv2.PodsMetricSourceType).
			WithPods(autoscalingv2ac.PodsMetricSource().
				WithMetric(autoscalingv2ac.MetricIdentifier().WithName(callRateMetric)).
				WithTarget(autoscalingv2ac.MetricTarget().
					WithType(autoscalingv2.AverageValueMetricType).
					WithAverageValue(*resource.NewQuantity(int64(*rate), resource.DecimalSI))))
	}
	return autoscalingv2ac.MetricSpec().
		WithType(autoscalingv2.ResourceMetricSourceType).
		WithResource(autoscalingv2ac.ResourceMetricSource().
			WithName(corev1.ResourceCPU).
			WithTarget(autoscalingv2ac.MetricTarget().
				WithType(autoscalingv2.UtilizationMetricType).
				WithAverageUtilization(*autoscaling.TargetCPUUtilization)))
}

// replicasToApply is the count that the operator asks of the Deployment, or nil
// if the count is an autoscaler's. Live is nil before there is a Deployment, and
// owned says whether the operator was the last to set it.
func replicasToApply(spec *v1alpha1.CWServiceSpec, scaledByOthers bool, live *int32, owned bool) *int32 {
	autoscaling := spec.Autoscaling
	switch {
	case autoscaling != nil && (live == nil || *live == 0):
		// A HorizontalPodAutoscaler does nothing for a workload with no pods.
		return new(min(max(*spec.Replicas, *autoscaling.MinReplicas), autoscaling.MaxReplicas))
	case live == nil, autoscaling == nil && !scaledByOthers:
		return spec.Replicas
	case owned:
		// A field that its only owner lets go returns to its default, which is 1.
		return live
	default:
		return nil
	}
}
