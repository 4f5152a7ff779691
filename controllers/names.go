package controllers

import (
	"crypto/sha256"
	"fmt"

	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

// operatorName is the field manager, the source of events and a label's value.
const operatorName = "cwas-operator"

const (
	labelName      = "app.kubernetes.io/name"
	labelInstance  = "app.kubernetes.io/instance"
	labelComponent = "app.kubernetes.io/component"
	labelManagedBy = "app.kubernetes.io/managed-by"
)

// A component is one of the workloads of a service.
type component string

const (
	componentServer component = "server"
	componentRedis  component = "redis"
)

// selector must never change: that of a workload is immutable.
func (c component) selector(cws *v1alpha1.CWService) map[string]string {
	return map[string]string{labelName: "cwas", labelInstance: cws.Name, labelComponent: string(c)}
}

func (c component) labels(cws *v1alpha1.CWService) map[string]string {
	labels := c.selector(cws)
	labels[labelManagedBy] = operatorName
	return labels
}

func (c component) labelSelector(cws *v1alpha1.CWService) *metav1ac.LabelSelectorApplyConfiguration {
	return metav1ac.LabelSelector().WithMatchLabels(c.selector(cws))
}

func ownerReference(cws *v1alpha1.CWService) *metav1ac.OwnerReferenceApplyConfiguration {
	return metav1ac.OwnerReference().
		WithAPIVersion(v1alpha1.GroupVersion.String()).
		WithKind(v1alpha1.Kind).
		WithName(cws.Name).
		WithUID(cws.UID).
		WithController(true).
		WithBlockOwnerDeletion(true)
}

// maxStatefulSetName leaves room for the hash that its pods get in a label.
const maxStatefulSetName = 52

// redisName is that of every object of a managed Redis.
func redisName(cws *v1alpha1.CWService) string {
	name := cws.Name + "-redis"
	if len(name) <= maxStatefulSetName {
		return name
	}
	digest := sha256.Sum256([]byte(cws.Name))
	suffix := fmt.Sprintf("-%x-redis", digest[:4])
	return cws.Name[:maxStatefulSetName-len(suffix)] + suffix
}

func serviceHost(name, namespace, clusterDomain string) string {
	return name + "." + namespace + ".svc." + clusterDomain
}
