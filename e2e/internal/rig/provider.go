package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
)

// StartOpenIDProvider runs e2e/issuers/testdata/provider, as make installed it,
// and returns its issuer name. Without it, it skips, or fails in CI.
func StartOpenIDProvider(t TB) string {
	t.Helper()
	dir := filepath.Join(Root(t), ".tools", "oidc-provider")
	if _, err := os.Stat(filepath.Join(dir, "node_modules", "oidc-provider")); err != nil {
		Missing(t, "oidc-provider", "run `make oidc-provider`, which needs Node.js and npm")
	}
	provider := StartProcess(t, exec.Command("node", filepath.Join(dir, "provider.mjs")))
	announcement := regexp.MustCompile(`issuer: (\S+)\n`)
	provider.Await("the provider to listen", func() bool { return announcement.MatchString(provider.Stdout()) })
	return announcement.FindStringSubmatch(provider.Stdout())[1]
}
