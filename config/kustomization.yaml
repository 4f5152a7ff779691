# The operator, watching all namespaces. No image is published, so name your own
# in an overlay, as docs/install.md shows.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: cwas-system
resources:
  - crd
  - rbac
  - operator
