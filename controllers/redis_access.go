package controllers

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"cwas.dev/cwas/api/v1alpha1"
)

// redisAccess is how a server reaches its Redis. It holds no secret.
type redisAccess struct {
	url         string
	credentials []*corev1ac.EnvVarApplyConfiguration
	caSecret    string
	// digest changes with the data of the Secrets. It is empty if there are none.
	digest string
}

var credentialKeys = []struct{ key, variable string }{
	{v1alpha1.SecretKeyUsername, "CWAS_REDIS_USERNAME"},
	{v1alpha1.SecretKeyPassword, "CWAS_REDIS_PASSWORD"},
	{v1alpha1.SecretKeySentinelPassword, "CWAS_REDIS_SENTINEL_PASSWORD"},
}

// externalAccess takes nil for a Secret that the spec does not name.
func externalAccess(external *v1alpha1.ExternalRedis, credentials, ca *corev1.Secret) (redisAccess, error) {
	access := redisAccess{url: redisURL(external)}
	if credentials != nil {
		for _, c := range credentialKeys {
			if len(credentials.Data[c.key]) > 0 {
				access.addCredential(c.variable, credentials, c.key)
			}
		}
		if len(access.credentials) == 0 {
			return redisAccess{}, stalled(v1alpha1.ReasonSecretMissing,
				"Secret %s has none of the keys username, password and sentinelPassword: add those that Redis needs", credentials.Name)
		}
	}
	if ca != nil {
		if len(ca.Data[v1alpha1.SecretKeyCA]) == 0 {
			return redisAccess{}, stalled(v1alpha1.ReasonSecretMissing,
				"Secret %s has no key %s: put there, as PEM, the authority that signed the certificate of Redis", ca.Name, v1alpha1.SecretKeyCA)
		}
		access.caSecret = ca.Name
		access.addToDigest(ca, v1alpha1.SecretKeyCA)
	}
	return access, nil
}

func managedAccess(cws *v1alpha1.CWService, password *corev1.Secret, clusterDomain string) (redisAccess, error) {
	if len(password.Data[v1alpha1.SecretKeyPassword]) == 0 {
		return redisAccess{}, stalled(v1alpha1.ReasonSecretMissing,
			"Secret %s has no key %s: add one, or delete the Secret to have one generated", password.Name, v1alpha1.SecretKeyPassword)
	}
	access := redisAccess{url: managedURL(cws, clusterDomain)}
	access.addCredential("CWAS_REDIS_PASSWORD", password, v1alpha1.SecretKeyPassword)
	return access, nil
}

func (a *redisAccess) addCredential(variable string, secret *corev1.Secret, key string) {
	a.credentials = append(a.credentials, envFromSecret(variable, secret.Name, key))
	a.addToDigest(secret, key)
}

// addToDigest salts with the UID, which someone who may read pods and not
// Secrets lacks, and so cannot test guesses at the password against the digest.
func (a *redisAccess) addToDigest(secret *corev1.Secret, key string) {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", a.digest, secret.UID, key, secret.Data[key]))
	a.digest = hex.EncodeToString(sum[:16])
}

func managedURL(cws *v1alpha1.CWService, clusterDomain string) string {
	return fmt.Sprintf("redis://%s:%d/0", serviceHost(redisName(cws), cws.Namespace, clusterDomain), redisPort)
}

func redisURL(external *v1alpha1.ExternalRedis) string {
	scheme, query := "redis", ""
	if tls := external.TLS; tls != nil {
		scheme = "rediss"
		if tls.ServerName != "" {
			query = "?server_name=" + url.QueryEscape(tls.ServerName)
		}
	}
	hosts, database := strings.Join(external.Addresses, ","), strconv.Itoa(int(external.Database))
	switch external.Mode {
	case v1alpha1.RedisSentinel:
		return scheme + "+sentinel://" + hosts + "/" + external.MasterName + "/" + database + query
	case v1alpha1.RedisCluster:
		return scheme + "+cluster://" + hosts + query
	default:
		return scheme + "://" + hosts + "/" + database + query
	}
}
