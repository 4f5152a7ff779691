package controllers

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"cwas.dev/cwas/api/v1alpha1"
)

// secretNames lists the Secrets that the pods of a service read.
func secretNames(cws *v1alpha1.CWService) []string {
	names := redisSecretNames(cws)
	if tls := cws.Spec.SIP.TLS; tls != nil {
		names = append(names, tls.SecretName)
	}
	if name := xcapSecretName(cws); name != "" {
		names = append(names, name)
	}
	return names
}

func redisSecretNames(cws *v1alpha1.CWService) []string {
	external := cws.Spec.Redis.External
	switch {
	case external == nil:
		return []string{redisName(cws)}
	case external.TLS == nil:
		return []string{external.CredentialsSecret}
	default:
		return []string{external.CredentialsSecret, external.TLS.CASecret}
	}
}

// namedSecret reads the Secret that a field of the spec names. It is nil for no name.
func (p *pass) namedSecret(ctx context.Context, field, name string) (*corev1.Secret, error) {
	if name == "" {
		return nil, nil
	}
	secret, err := p.readSecret(ctx, name)
	if apierrors.IsNotFound(err) {
		return nil, stalled(v1alpha1.ReasonSecretMissing,
			"Secret %s does not exist: create it in namespace %s, or correct spec.%s", name, p.cws.Namespace, field)
	}
	return secret, err
}

// readSecret goes to the API server, since the cache holds no Secret's data.
func (p *pass) readSecret(ctx context.Context, name string) (*corev1.Secret, error) {
	secret := new(corev1.Secret)
	if err := p.apiReader.Get(ctx, client.ObjectKey{Namespace: p.cws.Namespace, Name: name}, secret); err != nil {
		return nil, fmt.Errorf("read Secret %s: %w", name, err)
	}
	return secret, nil
}
