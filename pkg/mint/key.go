// Package mint makes signing keys and JWTs, for the token service, for tests
// and for trying actgate out without an identity provider.
//
// It signs whatever it is given: it adds no claim and checks none.
package mint

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"

	"github.com/go-jose/go-jose/v4"
)

const minRSABits = 2048 // RFC 7518, section 3.3

var curves = map[string]elliptic.Curve{
	"ES256": elliptic.P256(),
	"ES384": elliptic.P384(),
	"ES512": elliptic.P521(),
}

// A Key signs tokens. Its fields may be changed before it is used.
type Key struct {
	// ID is the "kid" of tokens and key sets, at first the key's RFC 7638
	// thumbprint. If empty, they have none.
	ID string
	// Algorithm is the "alg" of tokens and key sets.
	Algorithm string

	private crypto.Signer
}

// Generate makes a key for a JWS algorithm: RS256, PS256, ES256, their 384 and
// 512 forms, EdDSA or Ed25519. RSA keys have 2048 bits.
func Generate(algorithm string) (*Key, error) {
	var private crypto.Signer
	var err error
	switch algorithm {
	case "RS256", "RS384", "RS512", "PS256", "PS384", "PS512":
		private, err = rsa.GenerateKey(rand.Reader, minRSABits)
	case "ES256", "ES384", "ES512":
		private, err = ecdsa.GenerateKey(curves[algorithm], rand.Reader)
	case "EdDSA", "Ed25519":
		_, private, err = ed25519.GenerateKey(rand.Reader)
	default:
		return nil, fmt.Errorf("unknown algorithm %q; use RS256, PS256, ES256, their 384 or 512 forms, or EdDSA", algorithm)
	}
	if err != nil {
		return nil, fmt.Errorf("generate %s key: %w", algorithm, err)
	}
	return newKey(private, algorithm)
}

func newKey(private crypto.Signer, algorithm string) (*Key, error) {
	thumbprint, err := (&jose.JSONWebKey{Key: private.Public()}).Thumbprint(crypto.SHA256)
	if err != nil {
		return nil, fmt.Errorf("key thumbprint: %w", err)
	}
	return &Key{ID: base64.RawURLEncoding.EncodeToString(thumbprint), Algorithm: algorithm, private: private}, nil
}

// Public returns the key that verifies k's signatures.
func (k *Key) Public() crypto.PublicKey { return k.private.Public() }

// KeySet returns the JSON Web Key Set that publishes the public halves of keys.
func KeySet(keys ...*Key) ([]byte, error) {
	set := jose.JSONWebKeySet{Keys: make([]jose.JSONWebKey, len(keys))}
	for i, k := range keys {
		set.Keys[i] = jose.JSONWebKey{Key: k.Public(), KeyID: k.ID, Algorithm: k.Algorithm, Use: "sig"}
	}
	data, err := json.MarshalIndent(set, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode key set: %w", err)
	}
	return append(data, '\n'), nil
}
