package rig

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/actgate/actgate/pkg/mint"
)

// NewKey makes a signing key for a JWS algorithm.
func NewKey(t TB, algorithm string) *mint.Key {
	t.Helper()
	key, err := mint.Generate(algorithm)
	must(t, err)
	return key
}

// KeySet returns the JSON that publishes keys.
func KeySet(t TB, keys ...*mint.Key) string {
	t.Helper()
	set, err := mint.KeySet(keys...)
	must(t, err)
	return string(set)
}

// Sign returns a token that has a random jti, was issued now and lasts ten
// minutes, unless claims say otherwise. A nil claim is left out.
func Sign(t TB, key *mint.Key, claims mint.Claims) string {
	t.Helper()
	now := time.Now()
	token, err := key.Sign(mint.Claims{"jti": rand.Text(), "iat": now.Unix(), "exp": now.Add(10 * time.Minute).Unix()}.With(claims))
	must(t, err)
	return token
}

// A KeyServer publishes a key set at every path but that of OIDC discovery,
// where it names itself as the issuer.
type KeyServer struct {
	Issuer string // the server's own URL
	URL    string // the key set's

	t       TB
	handler atomic.Pointer[http.HandlerFunc]
	fetches atomic.Int64
}

// NewKeyServer starts a server that publishes keys.
func NewKeyServer(t TB, keys ...*mint.Key) *KeyServer {
	t.Helper()
	s := &KeyServer{t: t}
	s.Publish(keys...)
	s.Issuer = "http://" + Listen(t, http.HandlerFunc(s.serve))
	s.URL = s.Issuer + "/jwks.json"
	return s
}

func (s *KeyServer) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if r.URL.Path == "/.well-known/openid-configuration" {
		_ = json.NewEncoder(w).Encode(map[string]string{"issuer": "http://" + r.Host, "jwks_uri": "http://" + r.Host + "/jwks.json"})
		return
	}
	s.fetches.Add(1)
	(*s.handler.Load())(w, r)
}

// Publish replaces the key set, and ends an outage.
func (s *KeyServer) Publish(keys ...*mint.Key) {
	s.t.Helper()
	set := []byte(KeySet(s.t, keys...))
	s.Handle(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(set) })
}

// Fail answers fetches with status from now on.
func (s *KeyServer) Fail(status int) {
	s.Handle(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
}

// Hang leaves fetches unanswered from now on.
func (s *KeyServer) Hang() {
	s.Handle(func(_ http.ResponseWriter, r *http.Request) {
		select {
		case <-r.Context().Done():
		case <-s.t.Context().Done():
		}
	})
}

// Handle answers fetches with handler from now on.
func (s *KeyServer) Handle(handler http.HandlerFunc) { s.handler.Store(&handler) }

// Fetches returns how often the key set has been asked for.
func (s *KeyServer) Fetches() int { return int(s.fetches.Load()) }
