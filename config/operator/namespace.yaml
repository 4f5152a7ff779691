apiVersion: v1
kind: Namespace
metadata:
  name: cwas-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
