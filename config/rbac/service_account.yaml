apiVersion: v1
kind: ServiceAccount
metadata:
  name: cwas-operator
