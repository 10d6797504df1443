package agents_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

const (
	rootMetadataPath = "/.well-known/oauth-protected-resource"
	metadataPath     = rootMetadataPath + "/mcp"
)

func TestDiscovery(t *testing.T) {
	t.Parallel()
	config, key := example(t, "mcp", "    protocol: mcp\n", "    protocol: mcp\n    allow_preflight: true\n")
	stack := rig.Start(t, config)
	t.Run("challenges", func(t *testing.T) { testChallenges(t, stack, key) })
	t.Run("the SDK accepts both documents", func(t *testing.T) {
		client := &http.Client{Transport: frontDoor{toolsHost: stack.Addr}}
		for path, resource := range map[string]string{metadataPath: toolsURL, rootMetadataPath: "https://" + toolsHost} {
			got, err := oauthex.GetProtectedResourceMetadata(t.Context(), "https://"+toolsHost+path, resource, client)
			if err != nil || !slices.Equal(got.AuthorizationServers, []string{issuer}) || !slices.Equal(got.ScopesSupported, []string{"orders.read"}) {
				t.Errorf("%s: %+v, %v", path, got, err)
			}
		}
	})
	t.Run("for browsers", func(t *testing.T) { testBrowser(t, stack) })
	t.Run("nothing passes by way of the metadata", func(t *testing.T) {
		for _, path := range []string{metadataPath, metadataPath + "/?a=b", rootMetadataPath} {
			r := post(lookup)
			r.Path, r.Token = path, toolsToken(t, key, "orders.read")
			if got := stack.Send(r); got.Status != http.StatusMethodNotAllowed || got.Upstream != nil {
				t.Errorf("POST %s: %v", path, got)
			}
		}
	})
}

func testChallenges(t *testing.T, stack *rig.Stack, key *mint.Key) {
	elsewhere := rig.Sign(t, key, mint.Claims{"iss": issuer, "aud": "https://other.example.com/mcp", "sub": "alice"})
	tests := []struct {
		name, token, body string
		status            int
		code, scope       string
	}{
		{"no token, and a body that is never read", "", "not JSON", 401, "", "orders.read"},
		{"a token for another server", elsewhere, lookup, 401, "invalid_token", "orders.read"},
		{"one scope lacking", toolsToken(t, key, "orders.read"), refundOf(`{"amount":1}`), 403, "insufficient_scope", "orders.read orders.refund"},
		{"both lacking, in a batch", toolsToken(t, key, "profile"), "[" + lookup + "," + refundOf(`{"amount":1}`) + "]", 403, "insufficient_scope", "orders.read orders.refund"},
	}
	for _, test := range tests {
		r := post(test.body)
		r.Token = test.token
		got := stack.Send(r)
		challenges, err := oauthex.ParseWWWAuthenticate(got.Header.Values("WWW-Authenticate"))
		if got.Status != test.status || err != nil || len(challenges) != 1 {
			t.Errorf("%s: %v with %v, %v", test.name, got, challenges, err)
			continue
		}
		params := challenges[0].Params
		scope := strings.Join(slices.Sorted(strings.FieldsSeq(params["scope"])), " ")
		if params["resource_metadata"] != metadataURL || params["error"] != test.code || scope != test.scope {
			t.Errorf("%s: %v, want error %q and scope %q", test.name, params, test.code, test.scope)
		}
	}
}

func testBrowser(t *testing.T, stack *rig.Stack) {
	const origin = "Origin: https://app.example.org"
	preflight := stack.Send(rig.Request{Method: http.MethodOptions, Host: toolsHost, Path: metadataPath, Headers: []string{
		origin, "Access-Control-Request-Method: GET", "Access-Control-Request-Headers: mcp-protocol-version",
	}})
	if preflight.Status != http.StatusNoContent || preflight.Header.Get("Access-Control-Allow-Origin") != "*" ||
		!strings.Contains(preflight.Header.Get("Access-Control-Allow-Headers"), "*") {
		t.Errorf("preflight: %v with %v", preflight, preflight.Header)
	}
	got := stack.Send(rig.Request{Host: toolsHost, Path: metadataPath, Headers: []string{origin}})
	if got.Status != http.StatusOK || got.Upstream != nil || got.Header.Get("Access-Control-Allow-Origin") != "*" ||
		got.Header.Get("Content-Type") != "application/json" {
		t.Errorf("document: %v with %v", got, got.Header)
	}
	// The MCP endpoint's own preflight is the upstream's to answer.
	endpoint := stack.Send(rig.Request{Method: http.MethodOptions, Host: toolsHost, Path: "/mcp", Headers: []string{origin, "Access-Control-Request-Method: POST"}})
	if endpoint.Upstream == nil {
		t.Errorf("preflight of the endpoint: %v", endpoint)
	}
}

// Which origins may call the server is the proxy's to say. With the filter that
// the docs show, a page can read the gate's challenge.
func TestBrowserReadsTheChallengeThroughEnvoysCORSFilter(t *testing.T) {
	t.Parallel()
	const origin, types = "https://app.example.org", "type.googleapis.com/envoy.extensions.filters.http.cors.v3."
	b := newBench(t, func(c *rig.EnvoyConfig) {
		filters, _ := c.HTTP["http_filters"].([]any)
		cors := rig.Object{"name": "envoy.filters.http.cors", "typed_config": rig.Object{"@type": types + "Cors"}}
		c.HTTP["http_filters"] = append([]any{cors}, filters...)
		c.VirtualHost["typed_per_filter_config"] = rig.Object{"envoy.filters.http.cors": rig.Object{
			"@type":                     types + "CorsPolicy",
			"allow_origin_string_match": []rig.Object{{"exact": origin}},
			"expose_headers":            "www-authenticate,mcp-session-id",
		}}
	})
	got := b.Send(post(lookup, "Origin: "+origin))
	if got.Status != http.StatusUnauthorized || got.Header.Get("Access-Control-Allow-Origin") != origin ||
		!strings.Contains(got.Header.Get("Access-Control-Expose-Headers"), "www-authenticate") {
		t.Errorf("%v with %v", got, got.Header)
	}
}
