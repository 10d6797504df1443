package e2e_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func TestAnInstalledBinaryRunsOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	install := exec.Command("go", "install", "./cmd/actgate")
	install.Dir, install.Env = rig.Root(t), append(os.Environ(), "GOBIN="+bin)
	if out, err := install.CombinedOutput(); err != nil {
		t.Fatalf("go install: %v\n%s", err, out)
	}

	home := rig.Files(t, map[string]string{
		"actgate.yaml": "issuers: [{name: sts, issuer: " + stsURL + ", jwks_file: jwks.json}]" + toolPolicy,
	})
	installed := func(cmd *exec.Cmd) { cmd.Path, cmd.Dir = filepath.Join(bin, "actgate"), home }
	run := func(args ...string) string {
		cmd := rig.Command(t, args...)
		installed(cmd)
		p := rig.StartProcess(t, cmd)
		if status := p.Wait(); status != 0 {
			t.Fatalf("actgate %s exited with %d", args[0], status)
		}
		return strings.TrimSpace(p.Stdout())
	}

	run("keygen")
	gate := rig.Launch(t, rig.GateSpec{Config: "actgate.yaml", Prepare: installed})
	gate.AwaitReady()
	call := func(chain string) rig.Response {
		return gate.Send(callTool(run("mint", "--iss", stsURL, "--aud", "tool-mcp", "--chain", chain)))
	}
	hasHeader(t, admitted(t, call("alice,orchestrator,planner")), "x-user", "alice")
	refused(t, call("alice,planner"), http.StatusForbidden, "only through the orchestrator")
	if status := gate.Stop(); status != 0 {
		t.Errorf("serve exited with %d on SIGTERM", status)
	}
}
