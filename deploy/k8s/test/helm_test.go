package k8s

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	chart    = "../chart"
	examples = "../examples/"

	// The release and namespace that the docs and the examples assume.
	release   = "actgate"
	namespace = "actgate"

	oldestKubernetes = "--kube-version=1.27.0"
)

// Helm's flags for three installations.
var (
	minimal    = []string{"--set=gate.existingConfigMaps={actgate-config}"}
	everything = []string{"--values=testdata/everything.yaml"}
	production = []string{
		"--values=" + examples + "production/values.yaml",
		"--set-file=gate.config=" + examples + "production/actgate.yaml",
		"--set-file=sts.config=" + examples + "production/sts.yaml",
	}
)

// runTool runs the program that the environment variable names.
func runTool(t *testing.T, variable string, args ...string) ([]byte, error) {
	t.Helper()
	path := os.Getenv(variable)
	if path == "" {
		t.Fatalf("$%s is not set: run `make k8s-test`", variable)
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Env = append(os.Environ(), "KUBECONFIG="+os.DevNull)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s%s", cmd, err, stdout, &stderr)
	}
	return stdout, nil
}

func template(t *testing.T, release string, flags ...string) ([]byte, error) {
	t.Helper()
	return runTool(t, "HELM", slices.Concat([]string{"template", release, chart, "--namespace", namespace, oldestKubernetes}, flags)...)
}

// render returns the objects that `helm install` would create.
func render(t *testing.T, flags ...string) []metav1.Object {
	t.Helper()
	stream, err := template(t, release, flags...)
	must(t, err)
	return decode(t, stream)
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
