package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

func (p *pass) reconcileRedis(ctx context.Context) error {
	external := p.cws.Spec.Redis.External
	if external == nil {
		return p.reconcileManagedRedis(ctx)
	}
	credentials, err := p.namedSecret(ctx, "redis.external.credentialsSecret", external.CredentialsSecret)
	if err != nil {
		return err
	}
	var ca *corev1.Secret
	if external.TLS != nil {
		if ca, err = p.namedSecret(ctx, "redis.external.tls.caSecret", external.TLS.CASecret); err != nil {
			return err
		}
	}
	access, err := externalAccess(external, credentials, ca)
	if err != nil {
		return err
	}
	p.redis = &access
	return nil
}

func (p *pass) reconcileManagedRedis(ctx context.Context) error {
	password, err := p.redisPassword(ctx)
	if err != nil {
		return err
	}
	access, err := managedAccess(p.cws, password, p.options.ClusterDomain)
	if err != nil {
		return err
	}
	claim, err := fetch(ctx, p, redisName(p.cws), corev1ac.ExtractPersistentVolumeClaim)
	if err != nil {
		return err
	}
	// A claim that cannot grow still serves, so the rest goes on.
	claimErr := claim.apply(ctx, buildRedisClaim(p.cws, claim.live))
	if !claim.found {
		return claimErr
	}
	if _, err := ensure(ctx, p, buildRedisService(p.cws), corev1ac.ExtractService); err != nil {
		return err
	}
	statefulSet, err := ensure(ctx, p, buildRedisStatefulSet(p.cws, p.options.RedisImage, access.digest), appsv1ac.ExtractStatefulSet)
	if err != nil {
		return err
	}
	p.redis = &access
	p.managedRedisProblem = managedRedisProblem(statefulSet, claim.live, p.redisPods)
	return claimErr
}

// redisPassword creates the Secret once and never writes it again, so that a
// user can supply a password, or change it.
func (p *pass) redisPassword(ctx context.Context) (*corev1.Secret, error) {
	secret, err := p.readSecret(ctx, redisName(p.cws))
	if !apierrors.IsNotFound(err) {
		return secret, err
	}
	secret = buildRedisPassword(p.cws)
	if err := p.client.Create(ctx, secret, client.FieldOwner(operatorName)); err != nil {
		return nil, fmt.Errorf("create Secret %s: %w", secret.Name, err)
	}
	p.announce(ctx, "Created", secret, describe[corev1.Secret](secret.Name))
	return secret, nil
}

// pruneManagedRedis waits for the last server that uses it, which may still be
// draining. The volume and the password stay.
func (p *pass) pruneManagedRedis(ctx context.Context) error {
	if p.cws.Spec.Redis.External == nil {
		return nil
	}
	managed := corev1.EnvVar{Name: envRedis, Value: managedURL(p.cws, p.options.ClusterDomain)}
	var containers []corev1.Container
	if p.deployment != nil {
		containers = slices.Clone(p.deployment.Spec.Template.Spec.Containers)
	}
	for _, pod := range p.serverPods {
		containers = append(containers, pod.Spec.Containers...)
	}
	if slices.ContainsFunc(containers, func(c corev1.Container) bool { return slices.Contains(c.Env, managed) }) {
		return nil
	}
	name := redisName(p.cws)
	return errors.Join(prune[appsv1.StatefulSet](ctx, p, name), prune[corev1.Service](ctx, p, name))
}
