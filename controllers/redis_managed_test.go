package controllers

import (
	"bytes"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestBuildRedisPassword(t *testing.T) {
	cws := service(t, "")
	first, second := buildRedisPassword(cws).Data["password"], buildRedisPassword(cws).Data["password"]
	if len(first) < 26 || bytes.Equal(first, second) {
		t.Errorf("passwords %q and %q, want long ones that differ", first, second)
	}
}

func TestBuildRedisClaim(t *testing.T) {
	const live = "spec: {storageClassName: fast, resources: {requests: {storage: 5Gi}}}"
	for _, tc := range []struct{ name, managed, live, want string }{
		{"new", "null", "{}", "resources: {requests: {storage: 1Gi}}"},
		{"no class", "{storageClassName: ''}", "{}", "storageClassName: '', resources: {requests: {storage: 1Gi}}"},
		{"grows", "{storage: 8Gi}", live, "storageClassName: fast, resources: {requests: {storage: 8Gi}}"},
		{"does not shrink", "null", live, "storageClassName: fast, resources: {requests: {storage: 5Gi}}"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			claim := buildRedisClaim(service(t, "redis: {managed: "+tc.managed+"}"), fromYAML[corev1.PersistentVolumeClaim](t, tc.live))
			expect(t, claim.Spec, "{accessModes: [ReadWriteOnce], "+tc.want+"}")
		})
	}
}

func TestBuildRedisService(t *testing.T) {
	expect(t, buildRedisService(service(t, "")).Spec, `{type: ClusterIP, ports: [{name: redis, port: 6379, targetPort: 6379, protocol: TCP}],
		selector: {app.kubernetes.io/name: cwas, app.kubernetes.io/instance: cw, app.kubernetes.io/component: redis}}`)
}

func TestBuildRedisStatefulSet(t *testing.T) {
	template := buildRedisStatefulSet(service(t, "redis: {managed: {image: mine}}"), "redis:7", "d1").Spec.Template
	redis := template.Spec.Containers[0]
	expect(t, redis.Image, "mine")
	expect(t, redis.Args, `[--dir, /data, --appendonly, "yes", --save, "", --maxmemory-policy, noeviction, --requirepass, $(REDIS_PASSWORD)]`)
	expect(t, redis.Env, "[{name: REDIS_PASSWORD, valueFrom: {secretKeyRef: {name: cw-redis, key: password}}}]")
	expect(t, redis.VolumeMounts, "[{name: data, mountPath: /data}]")
	expect(t, template.Spec.Volumes, "[{name: data, persistentVolumeClaim: {claimName: cw-redis}}]")
	expect(t, template.Annotations, "{cwas.dev/secrets-digest: d1}")
}
