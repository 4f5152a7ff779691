# The operator gives its own image to the servers. This makes "images:" rewrite
# the annotation that tells it which, so that the two cannot differ.
images:
  - kind: Deployment
    path: spec/template/metadata/annotations/cwas.dev\/image
