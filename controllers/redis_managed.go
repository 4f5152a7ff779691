package controllers

import (
	"cmp"
	"crypto/rand"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

const (
	// redisUser is that of the official images.
	redisUser     = 999
	redisPort     = 6379
	redisPortName = "redis"
	redisDataDir  = "/data"
)

func managedSettings(cws *v1alpha1.CWService) v1alpha1.ManagedRedis {
	settings := *cmp.Or(cws.Spec.Redis.Managed, new(v1alpha1.ManagedRedis))
	settings.Default()
	return settings
}

// buildRedisPassword has no owner, so that it lasts as long as the volume.
func buildRedisPassword(cws *v1alpha1.CWService) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: redisName(cws), Namespace: cws.Namespace, Labels: componentRedis.labels(cws)},
		Data:       map[string][]byte{v1alpha1.SecretKeyPassword: []byte(rand.Text())},
	}
}

// buildRedisClaim has no owner, because subscriptions must outlive a CWService.
// It is not a template of the StatefulSet, because a template cannot grow.
//
// A claim can neither shrink nor lose its class, so it keeps both from live, the
// claim that exists already, if there is one.
func buildRedisClaim(cws *v1alpha1.CWService, live *corev1.PersistentVolumeClaim) *corev1ac.PersistentVolumeClaimApplyConfiguration {
	settings := managedSettings(cws)
	size := *settings.Storage
	if current := live.Spec.Resources.Requests.Storage(); current.Cmp(size) >= 0 {
		size = *current
	}
	spec := corev1ac.PersistentVolumeClaimSpec().
		WithAccessModes(corev1.ReadWriteOnce).
		WithResources(corev1ac.VolumeResourceRequirements().WithRequests(corev1.ResourceList{corev1.ResourceStorage: size}))
	spec.StorageClassName = cmp.Or(settings.StorageClassName, live.Spec.StorageClassName)
	return corev1ac.PersistentVolumeClaim(redisName(cws), cws.Namespace).WithLabels(componentRedis.labels(cws)).WithSpec(spec)
}

// buildRedisService is not headless: the address outlasts the pod, so that no
// cached DNS answer delays the servers' return.
func buildRedisService(cws *v1alpha1.CWService) *corev1ac.ServiceApplyConfiguration {
	return corev1ac.Service(redisName(cws), cws.Namespace).
		WithLabels(componentRedis.labels(cws)).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(corev1ac.ServiceSpec().
			WithType(corev1.ServiceTypeClusterIP).
			WithSelector(componentRedis.selector(cws)).
			WithPorts(servicePort(redisPortName, redisPort, corev1.ProtocolTCP)))
}

func buildRedisStatefulSet(cws *v1alpha1.CWService, defaultImage, passwordDigest string) *appsv1ac.StatefulSetApplyConfiguration {
	name, settings := redisName(cws), managedSettings(cws)
	listening := func() *corev1ac.ProbeApplyConfiguration {
		return corev1ac.Probe().WithTCPSocket(corev1ac.TCPSocketAction().WithPort(intstr.FromString(redisPortName)))
	}
	container := restrictedContainer(componentRedis, cmp.Or(settings.Image, defaultImage), settings.Resources).
		WithCommand("redis-server").
		WithArgs(
			"--dir", redisDataDir,
			"--appendonly", "yes",
			"--save", "",
			// Eviction would drop subscriptions and live calls in silence.
			"--maxmemory-policy", "noeviction",
			"--requirepass", "$(REDIS_PASSWORD)").
		WithEnv(envFromSecret("REDIS_PASSWORD", name, v1alpha1.SecretKeyPassword)).
		WithPorts(containerPort(redisPortName, redisPort, corev1.ProtocolTCP)).
		WithVolumeMounts(corev1ac.VolumeMount().WithName("data").WithMountPath(redisDataDir)).
		WithReadinessProbe(listening().WithPeriodSeconds(2)).
		WithLivenessProbe(listening().WithPeriodSeconds(10).WithFailureThreshold(6))
	pod := restrictedPod(cws, redisUser).
		WithContainers(container).
		WithVolumes(corev1ac.Volume().WithName("data").
			WithPersistentVolumeClaim(corev1ac.PersistentVolumeClaimVolumeSource().WithClaimName(name)))
	pod.SecurityContext.WithFSGroup(redisUser).WithFSGroupChangePolicy(corev1.FSGroupChangeOnRootMismatch)

	return appsv1ac.StatefulSet(name, cws.Namespace).
		WithLabels(componentRedis.labels(cws)).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(appsv1ac.StatefulSetSpec().
			WithReplicas(1).
			WithServiceName(name).
			// In order, a pod that never gets ready would block its own repair.
			WithPodManagementPolicy(appsv1.ParallelPodManagement).
			WithSelector(componentRedis.labelSelector(cws)).
			WithTemplate(corev1ac.PodTemplateSpec().
				WithLabels(componentRedis.labels(cws)).
				WithAnnotations(map[string]string{annotationSecrets: passwordDigest}).
				WithSpec(pod)))
}
