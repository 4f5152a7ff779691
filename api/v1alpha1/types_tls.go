package v1alpha1

// SIPTLS is SIP over TLS.
type SIPTLS struct {
	// secretName is a Secret of type kubernetes.io/tls, with the keys tls.crt
	// and tls.key. Its key ca.crt holds the authorities that sign the peers'
	// certificates; without it, the system's are trusted for next hops. The
	// pods take up a change of the Secret without a restart. Outside a cluster,
	// --tls-dir takes its place.
	// +required
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
	SecretName string `json:"secretName"`

	// clientCertificates is what a peer that connects over TLS must show.
	// None: nothing.
	// Optional: no certificate, or one that an authority in ca.crt has signed.
	// Required: such a certificate.
	// A change applies to new connections.
	// +optional
	// +kubebuilder:default=None
	ClientCertificates ClientCertificates `json:"clientCertificates,omitempty"`
}

// ClientCertificates is what a peer that connects over TLS must show.
//
// +kubebuilder:validation:Enum=None;Optional;Required
type ClientCertificates string

// The policies for client certificates.
const (
	ClientCertificatesNone     ClientCertificates = "None"
	ClientCertificatesOptional ClientCertificates = "Optional"
	ClientCertificatesRequired ClientCertificates = "Required"
)

// Values lists the policies.
func (ClientCertificates) Values() []string {
	return []string{string(ClientCertificatesNone), string(ClientCertificatesOptional), string(ClientCertificatesRequired)}
}
