// Package packaging tests what a user installs from: the chart, the
// kustomization, the samples, the archive and the manual's examples. Tests that
// need helm, kubectl or an API server have the build tag "cluster".
package packaging
