package controllers

import (
	"cmp"
	"net"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

const (
	sipPort  = 5060
	sipsPort = 5061
)

// An SRV record is named after its port, and two ports of a Service cannot share
// a name. UDP gets _sip._udp, and TLS _sips._tcp. A TCP peer that finds no
// _sip._tcp uses the address records with port 5060 (RFC 3263 4.2), which lead
// to the same pods.
const (
	sipUDPPortName = "sip"
	sipTCPPortName = "sip-tcp"
	sipsPortName   = "sips"
)

var servicePorts = map[string]int32{sipUDPPortName: sipPort, sipTCPPortName: sipPort, sipsPortName: sipsPort, xcapPortName: xcapPort}

func buildService(cws *v1alpha1.CWService) *corev1ac.ServiceApplyConfiguration {
	exposure := cws.Spec.Exposure
	spec := corev1ac.ServiceSpec().
		WithType(corev1.ServiceTypeClusterIP).
		WithSelector(componentServer.selector(cws)).
		WithPorts(
			servicePort(sipUDPPortName, sipPort, corev1.ProtocolUDP),
			servicePort(sipTCPPortName, sipPort, corev1.ProtocolTCP),
		)
	if cws.Spec.SIP.TLS != nil {
		spec.WithPorts(servicePort(sipsPortName, sipsPort, corev1.ProtocolTCP))
	}
	switch {
	case exposure.Type == v1alpha1.ExposureDNS:
		spec.WithClusterIP(corev1.ClusterIPNone)
	case exposure.ServiceType == v1alpha1.ServiceTypeLoadBalancer:
		// The default policy rewrites the source address, which trust rests on.
		spec.WithType(corev1.ServiceTypeLoadBalancer).WithExternalTrafficPolicy(corev1.ServiceExternalTrafficPolicyLocal)
	}
	return corev1ac.Service(cws.Name, cws.Namespace).
		WithLabels(componentServer.labels(cws)).
		WithAnnotations(exposure.Annotations).
		WithOwnerReferences(ownerReference(cws)).
		WithSpec(spec)
}

func servicePort(name string, port int32, protocol corev1.Protocol) *corev1ac.ServicePortApplyConfiguration {
	return corev1ac.ServicePort().WithName(name).WithPort(port).WithProtocol(protocol).WithTargetPort(intstr.FromInt32(port))
}

// advertisedAddress is what the servers put in Via and Record-Route. It is empty
// while a load balancer has no address.
func advertisedAddress(cws *v1alpha1.CWService, service *corev1.Service, clusterDomain string) string {
	switch exposure := cws.Spec.Exposure; {
	case exposure.Advertise != "":
		return exposure.Advertise
	case exposure.Type == v1alpha1.ExposureDNS:
		// With a port, a peer would not look for SRV records.
		return serviceHost(cws.Name, cws.Namespace, clusterDomain)
	case exposure.ServiceType == v1alpha1.ServiceTypeClusterIP:
		return net.JoinHostPort(service.Spec.ClusterIP, strconv.Itoa(sipPort))
	}
	for _, ingress := range service.Status.LoadBalancer.Ingress {
		if host := cmp.Or(ingress.IP, ingress.Hostname); host != "" {
			return net.JoinHostPort(host, strconv.Itoa(sipPort))
		}
	}
	return ""
}
