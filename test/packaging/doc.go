// Package packaging tests what a user installs from: the chart, the
// kustomization, the samples, the archive, the alerts, the dashboard and the
// manual's examples. Tests that need helm, kubectl, promtool or an API server
// have the build tag "cluster".
package packaging
