package controllers

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

const (
	xcapPort     = 8081
	xcapPortName = "xcap"
	xcapTLSDir   = "/etc/cwas-xcap-tls"
)

// xcapSecretName is empty unless XCAP is served over TLS.
func xcapSecretName(cws *v1alpha1.CWService) string {
	if xcap := cws.Spec.XCAP; xcap.Enabled && xcap.TLS != nil {
		return xcap.TLS.SecretName
	}
	return ""
}

// buildXCAPService is apart from the SIP Service, so that a load balancer for
// the IMS core does not expose Ut as well.
func buildXCAPService(cws *v1alpha1.CWService) *corev1ac.ServiceApplyConfiguration {
	protocol := "http"
	if xcapSecretName(cws) != "" {
		protocol = "https"
	}
	return corev1ac.Service(xcapName(cws), cws.Namespace).
		WithLabels(componentServer.labels(cws)).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(corev1ac.ServiceSpec().
			WithType(corev1.ServiceTypeClusterIP).
			WithSelector(componentServer.selector(cws)).
			WithPorts(servicePort(xcapPortName, xcapPort, corev1.ProtocolTCP).WithAppProtocol(protocol)))
}

func addXCAP(pod *corev1ac.PodSpecApplyConfiguration, container *corev1ac.ContainerApplyConfiguration, cws *v1alpha1.CWService) {
	if !cws.Spec.XCAP.Enabled {
		return
	}
	container.
		WithArgs("--xcap-listen", fmt.Sprintf(":%d", xcapPort)).
		WithPorts(containerPort(xcapPortName, xcapPort, corev1.ProtocolTCP))
	if secret := xcapSecretName(cws); secret != "" {
		container.WithArgs("--xcap-tls-dir", xcapTLSDir)
		mount(pod, container, xcapTLSDir, secretVolume("xcap-tls", secret))
	}
}
