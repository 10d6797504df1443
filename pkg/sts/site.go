package sts

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
)

const (
	tokenPath  = "/token"
	keySetPath = "/jwks.json"
	oidcPath   = "/.well-known/openid-configuration"
	oauthPath  = "/.well-known/oauth-authorization-server"
)

// A site is the service's URL space. An issuer with a path is served under
// that path and at the root alike, whether or not a proxy strips it.
type site struct {
	base      string
	documents map[string]string // by path
}

// metadata is the discovery document of RFC 8414 and of OpenID Connect.
type metadata struct {
	Issuer        string   `json:"issuer"`
	TokenEndpoint string   `json:"token_endpoint"`
	KeySet        string   `json:"jwks_uri"`
	GrantTypes    []string `json:"grant_types_supported"`
	AuthMethods   []string `json:"token_endpoint_auth_methods_supported"`
	ResponseTypes []string `json:"response_types_supported"` // required, and empty: nobody signs in here
}

func newSite(issuer, path string, keys signingKeys) site {
	root, base := strings.TrimSuffix(issuer, "/"), strings.TrimSuffix(path, "/")
	encoded, _ := json.MarshalIndent(metadata{ // strings always encode
		Issuer:        issuer,
		TokenEndpoint: root + tokenPath,
		KeySet:        root + keySetPath,
		GrantTypes:    []string{grantExchange, grantClientCredentials},
		AuthMethods:   []string{"client_secret_basic", "client_secret_post"},
		ResponseTypes: []string{},
	}, "", "  ")
	discovery := string(encoded) + "\n"

	documents := map[string]string{}
	for _, base := range []string{"", base} {
		documents[base+keySetPath] = string(keys.document)
		documents[base+oidcPath] = discovery
		documents[oauthPath+base] = discovery // RFC 8414 puts the issuer's path last
	}
	return site{base: base, documents: documents}
}

func (s site) isTokenEndpoint(path string) bool {
	return path == tokenPath || path == s.base+tokenPath
}

func (s site) serveDocument(w http.ResponseWriter, r *http.Request) {
	switch document, found := s.documents[r.URL.Path]; {
	case !found:
		http.NotFound(w, r)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "the method must be GET", http.StatusMethodNotAllowed)
	default:
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-cache") // no cache may keep a withdrawn key alive
		_, _ = io.WriteString(w, document)
	}
}
