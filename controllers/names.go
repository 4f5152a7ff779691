package controllers

import (
	"crypto/sha256"
	"fmt"

	"k8s.io/apimachinery/pkg/util/validation"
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
	componentMRF    component = "mrf"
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
func redisName(cws *v1alpha1.CWService) string { return childName(cws, "-redis", maxStatefulSetName) }

// mrfName is that of every object of the media server.
func mrfName(cws *v1alpha1.CWService) string {
	return childName(cws, "-mrf", validation.DNS1035LabelMaxLength)
}

func xcapName(cws *v1alpha1.CWService) string {
	return childName(cws, "-xcap", validation.DNS1035LabelMaxLength)
}

// childName cuts a name that would be too long, and keeps it apart from others by a digest.
func childName(cws *v1alpha1.CWService, suffix string, limit int) string {
	if len(cws.Name+suffix) <= limit {
		return cws.Name + suffix
	}
	digest := sha256.Sum256([]byte(cws.Name))
	suffix = fmt.Sprintf("-%x%s", digest[:4], suffix)
	return cws.Name[:limit-len(suffix)] + suffix
}

func serviceHost(name, namespace, clusterDomain string) string {
	return name + "." + namespace + ".svc." + clusterDomain
}
