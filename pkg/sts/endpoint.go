package sts

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/actgate/actgate/pkg/internal/work/fault"
)

// A tokenResponse is that of RFC 6749, section 5.1, and RFC 8693, section 2.2.1.
type tokenResponse struct {
	AccessToken     string `json:"access_token"`
	IssuedTokenType string `json:"issued_token_type,omitempty"`
	TokenType       string `json:"token_type"`
	ExpiresIn       int64  `json:"expires_in"`
	Scope           string `json:"scope,omitempty"`
}

// ServeHTTP serves the token endpoint, the key set and the discovery documents.
func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if site := s.current.Load().site; !site.isEndpoint(tokenPath, r.URL.Path) {
		site.serveDocument(w, r)
		return
	}

	// The body comes first: a slow client must not hold on to a withdrawn key, or to the time.
	var request request
	held, refused := enter(r)
	if held > 0 {
		defer formRoom.Leave(held)
	}
	if refused == nil {
		request, refused = readRequest(w, r)
	}
	a, started := s.current.Load(), time.Now()
	g := &grant{request: request, now: s.now(), client: a.named(request)}
	if refused == nil {
		refused = s.decide(r, a, g)
	}
	record := newRecord(r, g, refused)
	s.records.Add(encodeRecord(record))
	s.metrics.answered(record, time.Since(started))

	if refused != nil {
		refuse(w, refused)
		return
	}
	response := tokenResponse{AccessToken: g.signed, TokenType: "Bearer", ExpiresIn: g.expires - g.now.Unix(), Scope: strings.Join(g.scopes, " ")}
	if g.grantType == grantExchange {
		response.IssuedTokenType = g.requestedType
	}
	respond(w, http.StatusOK, response)
}

// decide turns a panic into a refusal, so that it has an answer and a record too.
func (s *Service) decide(r *http.Request, a *authority, g *grant) (refused *refusal) {
	defer func() {
		if value := recover(); value != nil {
			fault.Log(s.log, "panic in a token request", value)
			refused = serverError("a panic; see the log")
		}
	}()
	return a.decide(r.Context(), g)
}

func refuse(w http.ResponseWriter, refused *refusal) {
	switch refused.status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Basic realm="actgate"`)
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", http.MethodPost)
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	respond(w, refused.status, refused)
}

func respond[Body tokenResponse | *refusal](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}
