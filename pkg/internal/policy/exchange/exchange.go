// Package exchange trades the token of an allowed request for one that is meant
// for the next hop (RFC 8693), so that an agent only passes on what it got.
package exchange

import (
	"cmp"
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/config"
	"github.com/actgate/actgate/pkg/internal/request/token"
	"github.com/actgate/actgate/pkg/internal/trust/endpoint"
	"github.com/actgate/actgate/pkg/internal/trust/inquiry"
	"github.com/actgate/actgate/pkg/internal/trust/revocation"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

const (
	grantType       = "urn:ietf:params:oauth:grant-type:token-exchange"
	typeAccessToken = "urn:ietf:params:oauth:token-type:access_token"
	typeJWT         = "urn:ietf:params:oauth:token-type:jwt"

	scheme = "Bearer "
)

// Office keeps the results of a gate's exchanges.
type Office = inquiry.Office[Grant]

// Answer is the result of an exchange.
type Answer = inquiry.Answer[Grant]

// A Grant is a token for the next hop.
type Grant struct {
	Authorization string // the header's value
	ID            string // its jti, if it is a JWT that has one

	asked time.Time
	names *token.Token // nil if there was no revocation list then
}

// An Exchanger makes the exchanges of one policy.
type Exchanger struct {
	clientID    string
	target      string
	form        url.Values // all but the token and the credentials
	desk        *inquiry.Desk[Grant]
	revocations *revocation.List
}

// New compiles a policy's exchange, and reports problems to at. Without an
// Office it reads no file, and the Exchanger can only Pretend.
func New(policy string, cfg *actgatev1.Exchange, at config.Place, office *Office, revocations *revocation.List) *Exchanger {
	account := endpoint.Account{
		URL: cfg.GetTokenUrl(), AllowHTTP: cfg.GetInsecureAllowHttp(), CAFile: at.Resolve(cfg.GetCaFile()),
		ClientID: cfg.GetClientId(), SecretFile: at.Resolve(cfg.GetSecretFile()), AssertionFile: at.Resolve(cfg.GetAssertionFile()),
	}
	account.Check(at, "token_url")
	if (account.SecretFile == "") == (account.AssertionFile == "") {
		at.Field("secret_file").Errorf("exchange needs either secret_file or assertion_file to sign in with")
	}
	form := newForm(cfg, at)
	return &Exchanger{
		clientID:    account.ClientID,
		target:      cmp.Or(cfg.GetAudience(), cfg.GetResource()),
		form:        form,
		desk:        office.Desk(inquiry.Charter{Name: policy, Account: account, Terms: form.Encode()}, at),
		revocations: revocations,
	}
}

func newForm(cfg *actgatev1.Exchange, at config.Place) url.Values {
	form := url.Values{"grant_type": {grantType}, "subject_token_type": {typeAccessToken}, "requested_token_type": {typeAccessToken}}
	switch audience, resource := cfg.GetAudience(), cfg.GetResource(); {
	case (audience == "") == (resource == ""):
		at.Field("audience").Errorf("exchange needs either audience or resource: whom the new token is for")
	case audience != "":
		form.Set("audience", audience)
	default:
		if u, err := url.Parse(resource); err != nil || !u.IsAbs() || u.Fragment != "" {
			at.Field("resource").Errorf("resource must be an absolute URI without a fragment; for a plain name, use audience")
		}
		form.Set("resource", resource)
	}
	for i, scope := range cfg.GetScopes() {
		if !token.IsScope(scope) {
			at.Field("scopes").Index(i).Errorf("%q is not one scope: use printable ASCII without spaces, quotes or backslashes", scope)
		}
	}
	if len(cfg.GetScopes()) > 0 {
		form.Set("scope", strings.Join(cfg.GetScopes(), " "))
	}
	return form
}

// Pretend returns a grant that says what would be asked for, and is no token.
func (x *Exchanger) Pretend() *Answer {
	return &Answer{Outcome: inquiry.Granted, Value: Grant{Authorization: scheme + "[exchanged by " + x.clientID + " for " + x.target + "]"}}
}

// Subject is a token that has passed every check.
type Subject struct {
	Raw    string
	Digest inquiry.Digest
	Ends   time.Time // its exp
	Leeway time.Duration
}

// Held returns the answer about a subject if that takes no further work, or else nil.
func (x *Exchanger) Held(subject Subject, now time.Time) *Answer {
	held := x.desk.Held(subject.Digest)
	if held != nil && held.Outcome == inquiry.Granted && x.isRevoked(held.Value, now) {
		x.desk.Forget(subject.Digest) // the revocation may not cover a newer token
		return nil
	}
	if !held.Fresh(now) {
		return nil
	}
	return held
}

// Ask returns the answer about a subject for which none is Held. It may wait briefly.
func (x *Exchanger) Ask(ctx context.Context, subject Subject, now time.Time) *Answer {
	subject.Raw = strings.Clone(subject.Raw) // the exchange may outlive the request
	answer := x.desk.Ask(ctx, subject.Digest, now, func(ctx context.Context, server *endpoint.Client, now time.Time) *Answer {
		return x.unlessRevoked(x.request(ctx, server, subject, now), now)
	})
	return x.unlessRevoked(answer, now)
}

func (x *Exchanger) unlessRevoked(answer *Answer, now time.Time) *Answer {
	if answer.Outcome == inquiry.Granted && x.isRevoked(answer.Value, now) {
		return refusal("the client, or someone else that the new token names, is revoked", now)
	}
	return answer
}

// isRevoked makes a revocation of the agent stop a result that is already
// cached. The check of the incoming token, which does not name it yet, cannot.
func (x *Exchanger) isRevoked(g Grant, now time.Time) bool {
	if x.revocations == nil {
		return false
	}
	if g.names == nil { // a reload has brought the list
		g.names = x.namesOf(readUnverified(strings.TrimPrefix(g.Authorization, scheme)), g.asked)
	}
	err := x.revocations.Check(g.names, now)
	return err != nil && err.Reason == check.TokenRevoked
}
