package v1alpha1

// Exposure is how the IMS core reaches the pods: through a Service that has the
// name of the CWService, on port 5060 over UDP and TCP.
//
// +kubebuilder:validation:XValidation:rule="!has(self.type) || !has(self.serviceType) || self.type != 'DNS' || self.serviceType == 'ClusterIP'",message="a load balancer needs type VirtualAddress",fieldPath=".serviceType"
type Exposure struct {
	// type is the kind of address that the service has.
	// VirtualAddress: one address for all pods. An answer survives the loss of
	// a pod, and load spreads by peer.
	// DNS: a name that resolves to each pod, with SRV records for _sip._udp.
	// Load spreads by call. TCP peers find no _sip._tcp, and use the address
	// records with port 5060 (RFC 3263 4.2).
	// A change gives the service a new SIP URI, which calls in progress do not
	// follow.
	// +optional
	// +kubebuilder:default=VirtualAddress
	Type ExposureType `json:"type,omitempty"`

	// serviceType is where a virtual address comes from.
	// ClusterIP: the cluster, for a core that runs in it.
	// LoadBalancer: a load balancer, for a core outside. Its traffic policy is
	// Local, which keeps the source address that sip.trustedPeers judges.
	// +optional
	// +kubebuilder:default=ClusterIP
	ServiceType ServiceType `json:"serviceType,omitempty"`

	// advertise is the host or host:port for Via, Record-Route and the SIP URI,
	// when peers know the service by another address than the Service's own.
	// +optional
	// +kubebuilder:validation:MaxLength=259
	// +kubebuilder:validation:XValidation:rule=`self.matches(r'^(([A-Za-z0-9]([-.A-Za-z0-9]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?)?$')`,message="must be a host or host:port, such as cw.ims.example.net or [2001:db8::7]:5060"
	Advertise string `json:"advertise,omitempty"`

	// annotations are set on the Service, for instance to choose the address
	// of a load balancer.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// ExposureType is the kind of address that a service has.
//
// +kubebuilder:validation:Enum=VirtualAddress;DNS
type ExposureType string

// The kinds of address.
const (
	ExposureVirtualAddress ExposureType = "VirtualAddress"
	ExposureDNS            ExposureType = "DNS"
)

// Values lists the kinds.
func (ExposureType) Values() []string {
	return []string{string(ExposureVirtualAddress), string(ExposureDNS)}
}

// ServiceType is where a virtual address comes from.
//
// +kubebuilder:validation:Enum=ClusterIP;LoadBalancer
type ServiceType string

// The sources of a virtual address.
const (
	ServiceTypeClusterIP    ServiceType = "ClusterIP"
	ServiceTypeLoadBalancer ServiceType = "LoadBalancer"
)

// Values lists the sources.
func (ServiceType) Values() []string {
	return []string{string(ServiceTypeClusterIP), string(ServiceTypeLoadBalancer)}
}
