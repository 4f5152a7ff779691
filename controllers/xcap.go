package controllers

import (
	"context"
	"crypto/sha256"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/validation"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

const (
	xcapPort     = 8081
	xcapPortName = "xcap"
	xcapTLSDir   = "/etc/cwas-xcap-tls"
)

func xcapName(cws *v1alpha1.CWService) string {
	name := cws.Name + "-xcap"
	if len(name) <= validation.DNS1035LabelMaxLength {
		return name
	}
	suffix := fmt.Sprintf("-%.4x-xcap", sha256.Sum256([]byte(cws.Name)))
	return cws.Name[:validation.DNS1035LabelMaxLength-len(suffix)] + suffix
}

// xcapSecretName is empty unless XCAP is served over TLS.
func xcapSecretName(cws *v1alpha1.CWService) string {
	if xcap := cws.Spec.XCAP; xcap.Enabled && xcap.TLS != nil {
		return xcap.TLS.SecretName
	}
	return ""
}

func (p *pass) reconcileXCAP(ctx context.Context) error {
	if !p.cws.Spec.XCAP.Enabled {
		return prune[corev1.Service](ctx, p, xcapName(p.cws))
	}
	service, err := fetch(ctx, p, xcapName(p.cws), corev1ac.ExtractService)
	if err != nil {
		return err
	}
	if err := p.restorePorts(ctx, service.live); err != nil {
		return err
	}
	return service.apply(ctx, buildXCAPService(p.cws))
}

func (p *pass) checkXCAPSecret(ctx context.Context) error {
	name := xcapSecretName(p.cws)
	if name == "" {
		return nil
	}
	secret, err := p.readSecret(ctx, name)
	if apierrors.IsNotFound(err) {
		return stalled(v1alpha1.ReasonSecretMissing,
			"Secret %s does not exist: create it in namespace %s, or correct spec.xcap.tls.secretName", name, p.cws.Namespace)
	}
	if err != nil {
		return err
	}
	return checkTLSSecret(&v1alpha1.SIPTLS{ClientCertificates: v1alpha1.ClientCertificatesNone}, secret)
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
		container.
			WithArgs("--xcap-tls-dir", xcapTLSDir).
			WithVolumeMounts(corev1ac.VolumeMount().WithName("xcap-tls").WithMountPath(xcapTLSDir).WithReadOnly(true))
		pod.WithVolumes(corev1ac.Volume().WithName("xcap-tls").WithSecret(corev1ac.SecretVolumeSource().WithSecretName(secret)))
	}
}
