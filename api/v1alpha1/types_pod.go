package v1alpha1

import corev1 "k8s.io/api/core/v1"

// Autoscaling makes the number of pods follow the load, by a
// HorizontalPodAutoscaler.
//
// +kubebuilder:validation:XValidation:rule="!has(self.minReplicas) || self.minReplicas <= self.maxReplicas",message="must not be less than minReplicas",fieldPath=".maxReplicas"
// +kubebuilder:validation:XValidation:rule="has(self.targetCPUUtilization) != has(self.targetCallsPerSecond)",message="set exactly one of targetCPUUtilization and targetCallsPerSecond"
type Autoscaling struct {
	// minReplicas is the least number of pods. 1 or more.
	// +optional
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=1
	MinReplicas *int32 `json:"minReplicas,omitempty"`

	// maxReplicas is the greatest number of pods. No less than minReplicas.
	// +required
	// +kubebuilder:validation:Minimum=1
	MaxReplicas int32 `json:"maxReplicas"`

	// targetCPUUtilization is the mean use of CPU to aim at, as a percentage
	// of what a pod requests. It needs the resource metrics API, which
	// metrics-server provides.
	// +optional
	// +kubebuilder:validation:Minimum=1
	TargetCPUUtilization *int32 `json:"targetCPUUtilization,omitempty"`

	// targetCallsPerSecond is the mean rate of new calls on a pod to aim at.
	// It needs an adapter that serves the pod metric cwas_calls_per_second on
	// the custom metrics API.
	// +optional
	// +kubebuilder:validation:Minimum=1
	TargetCallsPerSecond *int32 `json:"targetCallsPerSecond,omitempty"`
}

// Pod shapes the server pods.
type Pod struct {
	// image holds the server. Absent: the one that the operator was installed
	// with, so that an upgrade of the operator upgrades the service.
	// +optional
	Image string `json:"image,omitempty"`

	// imagePullPolicy says when the image is pulled. Absent: Always for the
	// tag "latest", and otherwise IfNotPresent.
	// +optional
	ImagePullPolicy PullPolicy `json:"imagePullPolicy,omitempty"`

	// imagePullSecrets name the Secrets with which to pull the image, and that
	// of a managed Redis.
	// +optional
	// +listType=atomic
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets,omitempty"`

	// resources are those of the server, which can use about one core. It
	// requests 100m of CPU and 128Mi of memory where neither a request nor a
	// limit is given.
	// +optional
	Resources Resources `json:"resources,omitzero"`

	// labels are added to the pods. They cannot replace the operator's own.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// annotations are added to the pods.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`

	// nodeSelector confines the pods to nodes that have these labels.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// tolerations let the pods run on tainted nodes.
	// +optional
	// +listType=atomic
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`

	// affinity draws the pods to, or keeps them from, nodes and other pods.
	// They spread over nodes without it.
	// +optional
	Affinity *corev1.Affinity `json:"affinity,omitempty"`

	// priorityClassName names the PriorityClass of the pods.
	// +optional
	PriorityClassName string `json:"priorityClassName,omitempty"`

	// hostNetwork puts the pods on their nodes' network, where they take ports
	// 5060 and 8080, so that a node holds one. The namespace must allow the
	// privileged Pod Security level.
	// +optional
	HostNetwork bool `json:"hostNetwork,omitempty"`
}

// The pattern that a CRD gives to a quantity lets a fractional exponent pass.
// Go cannot decode one, and an object that it cannot decode would stop the
// operator from listing any, so each quantity also has a rule.

// Resources are the compute resources of a container.
type Resources struct {
	// requests are what the scheduler sets aside, such as {cpu: 500m}.
	// +optional
	// +kubebuilder:validation:MaxProperties=16
	// +kubebuilder:validation:XValidation:rule="self.all(name, type(self[name]) == int || isQuantity(self[name]))",message="must hold quantities, such as 500m or 1Gi"
	Requests corev1.ResourceList `json:"requests,omitempty"`

	// limits are the most that the container may use, such as {memory: 1Gi}.
	// +optional
	// +kubebuilder:validation:MaxProperties=16
	// +kubebuilder:validation:XValidation:rule="self.all(name, type(self[name]) == int || isQuantity(self[name]))",message="must hold quantities, such as 500m or 1Gi"
	Limits corev1.ResourceList `json:"limits,omitempty"`
}

// PullPolicy says when an image is pulled.
//
// +kubebuilder:validation:Enum=Always;IfNotPresent;Never
type PullPolicy corev1.PullPolicy

// Values lists the policies.
func (PullPolicy) Values() []string {
	return []string{string(corev1.PullAlways), string(corev1.PullIfNotPresent), string(corev1.PullNever)}
}
