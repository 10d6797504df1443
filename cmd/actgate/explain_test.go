package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/actgate/actgate/pkg/mint"
)

func TestExplainWaitsForTheFirstFetch(t *testing.T) {
	key, err := mint.Generate("ES256")
	if err != nil {
		t.Fatal(err)
	}
	token, err := key.Sign(mint.Claims{"iss": "sts", "aud": "api", "exp": time.Now().Add(time.Hour).Unix()})
	if err != nil {
		t.Fatal(err)
	}
	keySet, err := mint.KeySet(key)
	if err != nil {
		t.Fatal(err)
	}
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/slow" {
			http.NotFound(w, r)
			return
		}
		time.Sleep(1200 * time.Millisecond) // longer than a check waits
		_, _ = w.Write(keySet)
	}))
	defer issuer.Close()

	for path, want := range map[string]string{"/slow": "ALLOW", "/missing": "DENY (keys_unavailable"} {
		config := filepath.Join(t.TempDir(), "actgate.yaml")
		if err := os.WriteFile(config, fmt.Appendf(nil, `
issuers: [{name: sts, issuer: sts, jwks_url: %q}]
policies: [{name: api, match: {paths: /}, issuers: sts, audiences: api, any_valid_token: true}]`, issuer.URL+path), 0o600); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		cmd := newExplainCommand()
		cmd.SetArgs([]string{"--config", config, "--token", token, "/"})
		cmd.SetOut(&out)
		cmd.SetErr(t.Output())
		if err := cmd.Execute(); err != nil && !errors.Is(err, errReported) || !strings.Contains(out.String(), want) {
			t.Errorf("%s: got %v, want %s in:\n%s", path, err, want, &out)
		}
	}
}
