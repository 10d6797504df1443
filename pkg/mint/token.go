package mint

import (
	"fmt"
	"maps"

	"github.com/golang-jwt/jwt/v5"
)

// Claims is the payload of a token. Values are encoded by encoding/json, so
// times are given as Unix seconds.
type Claims map[string]any

// Header holds JOSE header parameters.
type Header map[string]any

// Order is the order in which a delegation chain is nested in "act".
type Order int

const (
	// RFC8693 puts the party acted for in "sub", and the caller in the outermost "act".
	RFC8693 Order = iota
	// CallerFirst puts the caller in "sub", and the party acted for in the innermost "act".
	CallerFirst
)

// With returns a copy of c with the claims of changes set. A nil value removes its claim.
func (c Claims) With(changes Claims) Claims {
	merged := make(Claims, len(c)+len(changes))
	maps.Copy(merged, c)
	overlay(merged, changes)
	return merged
}

// WithChain returns a copy of c whose "sub" and "act" spell chain, which runs
// from the party acted for to the caller.
func (c Claims) WithChain(order Order, chain ...string) Claims {
	if len(chain) == 0 {
		return c.With(Claims{"sub": nil, "act": nil})
	}
	subject, actors := chain[0], chain[1:]
	if order == CallerFirst {
		subject, actors = chain[len(chain)-1], chain[:len(chain)-1]
	}
	var act any // in both orders, the earliest actor is the innermost
	for _, actor := range actors {
		act = map[string]any(Claims{"sub": actor}.With(Claims{"act": act}))
	}
	return c.With(Claims{"sub": subject, "act": act})
}

// Sign returns a compact JWT whose header has the key's "alg" and "kid", and "typ": "JWT".
func (k *Key) Sign(claims Claims) (string, error) {
	return k.SignWithHeader(nil, claims)
}

// SignWithHeader is Sign with more header parameters, or other ones; a nil
// value removes its parameter. The signature is made with k.Algorithm,
// whatever the header says.
func (k *Key) SignWithHeader(header Header, claims Claims) (string, error) {
	method := jwt.GetSigningMethod(k.Algorithm)
	if k.Algorithm == "Ed25519" { // RFC 9864's name for the same signature
		method = jwt.SigningMethodEdDSA
	}
	if method == nil {
		return "", fmt.Errorf("unknown algorithm %q", k.Algorithm)
	}
	token := jwt.NewWithClaims(method, jwt.MapClaims(claims))
	token.Header["alg"] = k.Algorithm
	if k.ID != "" {
		token.Header["kid"] = k.ID
	}
	overlay(token.Header, header)
	signed, err := token.SignedString(k.private)
	if err != nil {
		return "", fmt.Errorf("sign with %s: %w", k.Algorithm, err)
	}
	return signed, nil
}

func overlay(object, changes map[string]any) {
	for name, value := range changes {
		if value == nil {
			delete(object, name)
		} else {
			object[name] = value
		}
	}
}
