package v1alpha1

import "k8s.io/apimachinery/pkg/api/resource"

// The keys of the Secrets that a CWService names.
const (
	SecretKeyUsername         = "username"
	SecretKeyPassword         = "password"
	SecretKeySentinelPassword = "sentinelPassword"
	SecretKeyCA               = "ca.crt"
)

// Redis is where the pods keep calls and subscriptions. Nothing is copied when
// a service moves from one Redis to another.
//
// +kubebuilder:validation:XValidation:rule="!has(self.external) || !has(self.managed)",message="must not be set together with external",fieldPath=".managed",reason=FieldValueForbidden
type Redis struct {
	// external is a Redis of your own, 7.0 or later. Several services can
	// share one. Absent: the operator runs one.
	// +optional
	External *ExternalRedis `json:"external,omitempty"`

	// managed shapes the Redis that the operator runs: one pod with an
	// append-only file. Its PersistentVolumeClaim and the Secret with its
	// password, both named NAME-redis, outlive the CWService.
	// +optional
	Managed *ManagedRedis `json:"managed,omitempty"`
}

// ExternalRedis is a Redis that the operator does not run.
//
// +kubebuilder:validation:XValidation:rule="!has(self.mode) || self.mode != 'Single' || size(self.addresses) <= 1",message="mode Single takes one address: for more, set mode to Sentinel or Cluster",fieldPath=".addresses"
// +kubebuilder:validation:XValidation:rule="!has(self.mode) || (self.mode == 'Sentinel') == (has(self.masterName) && size(self.masterName) > 0)",message="must be set in mode Sentinel, and only then",fieldPath=".masterName"
// +kubebuilder:validation:XValidation:rule="!has(self.mode) || self.mode != 'Cluster' || !has(self.database) || self.database == 0",message="must be 0 in mode Cluster, which has no other",fieldPath=".database"
type ExternalRedis struct {
	// mode says what the addresses are.
	// Single: the one server.
	// Sentinel: sentinels that watch masterName.
	// Cluster: some nodes of a Redis Cluster.
	// +optional
	// +kubebuilder:default=Single
	Mode RedisMode `json:"mode,omitempty"`

	// addresses are 1 to 32 entries of the form host:port.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MaxLength=259
	// +kubebuilder:validation:items:XValidation:rule=`self.matches(r'^([A-Za-z0-9]([-.A-Za-z0-9]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$')`,message="must be host:port, such as redis.example.net:6379"
	Addresses []string `json:"addresses"`

	// masterName is the name under which the sentinels know the master. It is
	// required in mode Sentinel.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[-._A-Za-z0-9]*$`
	MasterName string `json:"masterName,omitempty"`

	// database is the number of the logical database. Absent: 0.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Database int32 `json:"database,omitempty"`

	// tls encrypts the connections. {} verifies the server by the image's
	// public authorities. Absent: no encryption.
	// +optional
	TLS *RedisTLS `json:"tls,omitempty"`

	// credentialsSecret names a Secret in this namespace with any of the keys
	// username, password and sentinelPassword. A change to them replaces the
	// pods one by one. Absent: no authentication.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$`
	CredentialsSecret string `json:"credentialsSecret,omitempty"`
}

// RedisMode says what the addresses of a Redis are.
//
// +kubebuilder:validation:Enum=Single;Sentinel;Cluster
type RedisMode string

// The ways in which Redis is deployed.
const (
	RedisSingle   RedisMode = "Single"
	RedisSentinel RedisMode = "Sentinel"
	RedisCluster  RedisMode = "Cluster"
)

// Values lists the modes.
func (RedisMode) Values() []string {
	return []string{string(RedisSingle), string(RedisSentinel), string(RedisCluster)}
}

// RedisTLS says how the certificate of Redis is verified.
type RedisTLS struct {
	// caSecret names a Secret in this namespace whose key ca.crt holds the
	// authorities to trust, as PEM. A change to it replaces the pods one by one.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$`
	CASecret string `json:"caSecret,omitempty"`

	// serverName is the name that the certificate must have, in lower case.
	// Absent: the host that is dialled.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$`
	ServerName string `json:"serverName,omitempty"`
}

// ManagedRedis shapes the Redis that the operator runs.
type ManagedRedis struct {
	// image holds redis-server, 7.0 or later. Absent: the Redis 7 image that
	// the operator was installed with.
	// +optional
	Image string `json:"image,omitempty"`

	// storage is the size of the volume. It grows if its class allows that,
	// and never shrinks.
	// +optional
	// +kubebuilder:default="1Gi"
	// +kubebuilder:validation:XValidation:rule="type(self) == int ? self > 0 : isQuantity(self) && quantity(self).isGreaterThan(quantity('0'))",message="must be a size above 0, such as 1Gi"
	Storage *resource.Quantity `json:"storage,omitempty"`

	// storageClassName is the class of the volume, which cannot change once
	// the claim exists. Absent: the cluster's default. "": no class.
	// +optional
	StorageClassName *string `json:"storageClassName,omitempty"`

	// resources are those of Redis. It requests 100m of CPU and 128Mi of
	// memory where neither a request nor a limit is given.
	// +optional
	Resources Resources `json:"resources,omitzero"`
}
