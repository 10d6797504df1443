// Package k8s tests the chart and the examples of deploy/k8s without a cluster.
// Run it with `make k8s-test`, which supplies Helm and promtool.
//
// It is a module of its own, to keep Helm and the Kubernetes libraries out of
// the product's. Its path is under e2e so that it may use the rig.
package k8s
