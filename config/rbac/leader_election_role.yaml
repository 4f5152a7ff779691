apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: cwas-operator-leader-election
rules:
  # A rule cannot limit create to one name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [cwas-operator.cwas.dev]
    verbs: [get, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
