package exchange

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/token"
	"github.com/actgate/actgate/pkg/internal/trust/endpoint"
	"github.com/actgate/actgate/pkg/internal/trust/inquiry"
)

const (
	// briefly is how long a refusal is kept, and a token that does not say when it ends.
	briefly = 5 * time.Second
	// maxRenewal bounds how long a result is used, while the server is up, after the
	// server has withdrawn its key or would no longer grant it.
	maxRenewal = time.Minute
	// maxMargin is the most that is left of a token's life for its way to the next hop.
	maxMargin = 5 * time.Second
	maxKept   = 24 * time.Hour

	namesSize = 1024 // bytes that a Grant's names take beside their texts
)

// A cause quotes an error code only from these lists: a server could echo a token anywhere.
var (
	outages  = []string{"invalid_client", "temporarily_unavailable", "server_error", "slow_down"}
	refusals = []string{"invalid_request", "invalid_grant", "invalid_target", "invalid_scope", "invalid_token", "unauthorized_client", "unsupported_grant_type", "access_denied"}
)

// A reply is that of RFC 8693, section 2.2.
type reply struct {
	AccessToken string      `json:"access_token"`
	IssuedType  string      `json:"issued_token_type"`
	TokenType   string      `json:"token_type"`
	ExpiresIn   json.Number `json:"expires_in"` // some servers send a string
	Error       string      `json:"error"`
}

func refusal(cause string, now time.Time) *Answer {
	return inquiry.Refusal[Grant](cause, now.Add(briefly))
}

func (x *Exchanger) request(ctx context.Context, server *endpoint.Client, subject Subject, now time.Time) *Answer {
	form := maps.Clone(x.form)
	form.Set("subject_token", subject.Raw)
	status, body, err := server.Post(ctx, form)
	if err != nil {
		return inquiry.Failure[Grant](err.Error())
	}
	var r reply
	err = json.Unmarshal(body, &r)
	switch {
	case status != http.StatusOK:
		return r.denial(status, now)
	case err != nil || !token.IsWord(r.AccessToken) || len(r.AccessToken) > token.MaxSize:
		return inquiry.Failure[Grant]("the token endpoint's reply is not JSON with a usable access_token")
	case !r.isBearer():
		return inquiry.Failure[Grant]("the token endpoint granted something other than a bearer access token")
	case strings.Contains(r.AccessToken, subject.Raw):
		return inquiry.Failure[Grant]("the token endpoint handed the incoming token back")
	}
	return x.grant(r, subject, now)
}

// denial tells a verdict on the token from trouble with the server, or with the gate's own credentials.
func (r reply) denial(status int, now time.Time) *Answer {
	cause := fmt.Sprint("the token endpoint answered ", status)
	if slices.Contains(refusals, r.Error) || slices.Contains(outages, r.Error) {
		cause += " " + r.Error
	}
	if r.Error != "" && !slices.Contains(outages, r.Error) && (status == http.StatusBadRequest || status == http.StatusForbidden) {
		return refusal(cause, now)
	}
	return inquiry.Failure[Grant](cause)
}

func (r reply) isBearer() bool {
	if r.IssuedType == typeJWT && r.TokenType == "N_A" {
		return true
	}
	return slices.Contains([]string{"", typeAccessToken, typeJWT}, r.IssuedType) && strings.EqualFold(cmp.Or(r.TokenType, "Bearer"), "Bearer")
}

func (x *Exchanger) grant(r reply, subject Subject, now time.Time) *Answer {
	claimed := readUnverified(r.AccessToken)
	var lives []time.Duration
	if seconds, err := r.ExpiresIn.Float64(); err == nil {
		lives = append(lives, time.Duration(max(0, min(seconds, maxKept.Seconds()))*float64(time.Second)))
	}
	if !claimed.Expires.IsZero() {
		lives = append(lives, max(0, min(claimed.Expires.Sub(now), maxKept)))
	}
	life := briefly
	if len(lives) > 0 {
		life = slices.Min(lives)
	}

	// A token that ends with its subject is renewed no sooner for that, since the next would too.
	renew, keep := min(life/2, maxRenewal), life-min(life/10, maxMargin)
	if ends := now.Add(life); ends.After(subject.Ends.Add(-time.Second)) {
		renew, keep = maxRenewal, min(life, subject.Ends.Add(subject.Leeway).Sub(now))
	}
	g := Grant{Authorization: scheme + r.AccessToken, ID: strings.Clone(claimed.TokenID), asked: now}
	size := (len(g.Authorization) + len(g.ID)) * 5 / 4 // as the heap rounds them up, at worst
	if x.revocations != nil {
		g.names = x.namesOf(claimed, now)
		size += namesSize + len(r.AccessToken) // the names point into its claims
	}
	return &Answer{Outcome: inquiry.Granted, Value: g, Size: size, Renew: now.Add(renew), Until: now.Add(keep)}
}

// namesOf returns only what a granted token can be revoked by.
func (x *Exchanger) namesOf(claimed *token.Token, asked time.Time) *token.Token {
	return &token.Token{
		Identity: check.Identity{Issuer: claimed.Issuer, TokenID: claimed.TokenID},
		Claims:   map[string]any{"sid": claimed.SessionID()},
		Subjects: append(slices.Clip(claimed.Subjects), x.clientID),
		IssuedAt: cmp.Or(claimed.IssuedAt, asked),
	}
}

// readUnverified returns what a token says of itself, which is nothing unless it
// is a JWT. It came straight from its issuer, and is only ever used for less.
func readUnverified(raw string) *token.Token {
	jws, err := token.ParseJWS(raw)
	if err != nil {
		return new(token.Token)
	}
	t, _ := token.Read(jws.Claims(), token.Dialect{})
	return t
}
