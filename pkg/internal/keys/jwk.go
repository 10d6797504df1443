package keys

import (
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// A jwk is a key as issuers publish it, which is looser than RFC 7517.
type jwk struct {
	material
	ID           string   `json:"kid"`
	Algorithm    string   `json:"alg"`
	Use          string   `json:"use"`
	Operations   []string `json:"key_ops"`
	Certificates []string `json:"x5c"`
	Private      string   `json:"d"`
}

// material is the part of a JWK that go-jose gets to see. Given the rest, it
// would refuse a good key over a thumbprint or certificate that we do not need.
type material struct {
	Type  string `json:"kty"`
	Curve string `json:"crv,omitempty"`
	N     string `json:"n,omitempty"`
	E     string `json:"e,omitempty"`
	X     string `json:"x,omitempty"`
	Y     string `json:"y,omitempty"`
}

func parseJWKS(data []byte) (*Set, error) {
	var document map[string]json.RawMessage
	if err := json.Unmarshal(data, &document); err != nil {
		return nil, fmt.Errorf("not a key set: %w", err)
	}
	var members []json.RawMessage
	if document["keys"] == nil && document["kty"] != nil {
		members = append(members, data)
	} else if json.Unmarshal(document["keys"], &members) != nil {
		if document["jwks_uri"] != nil {
			return nil, errors.New("not a key set but a discovery document, which belongs in discovery_url")
		}
		return nil, errors.New(`not a key set: it has no "keys" list`)
	}
	set := &Set{}
	for _, member := range members {
		var k jwk
		key, err := Key{}, json.Unmarshal(member, &k)
		if err == nil {
			key, err = k.key()
		}
		key.ID = k.ID
		set.add(key, err)
	}
	return set, nil
}

func (k jwk) key() (Key, error) {
	switch {
	case k.Use != "" && k.Use != "sig" && k.Use != "jwt-svid": // the last is SPIFFE's
		return Key{}, fmt.Errorf("its use is %.40q, not signing", k.Use)
	case len(k.Operations) > 0 && !slices.Contains(k.Operations, "verify"):
		return Key{}, errors.New("its key_ops lack verify")
	case k.Private != "":
		return Key{}, errPrivate
	}
	public, err := k.public()
	if err != nil {
		return Key{}, err
	}
	return newKey(k.ID, k.Algorithm, public)
}

func (k jwk) public() (crypto.PublicKey, error) {
	if k.N == "" && k.X == "" && len(k.Certificates) > 0 {
		return leafKey(k.Certificates[0])
	}
	m := k.material
	if !m.supported() {
		return nil, errKeyType
	}
	m.N, m.E, m.X, m.Y = rawURL(m.N), rawURL(m.E), rawURL(m.X), rawURL(m.Y)
	canonical, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	var parsed jose.JSONWebKey
	if err := parsed.UnmarshalJSON(canonical); err != nil {
		return nil, err
	}
	return parsed.Key, nil
}

func (m material) supported() bool {
	switch m.Type {
	case "RSA":
		return true
	case "EC":
		return m.Curve == "P-256" || m.Curve == "P-384" || m.Curve == "P-521"
	case "OKP":
		return m.Curve == "Ed25519"
	}
	return false
}

// leafKey takes the key from a certificate. The certificate is only a wrapper:
// trust comes from where the set was found, so its dates and signer do not count.
func leafKey(encoded string) (crypto.PublicKey, error) {
	der, err := base64.RawURLEncoding.DecodeString(rawURL(encoded))
	if err != nil {
		return nil, fmt.Errorf("x5c: %w", err)
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, fmt.Errorf("x5c: %w", err)
	}
	return certificate.PublicKey, nil
}

// rawURL turns every dialect of base64 into the one that JOSE prescribes.
var rawURL = strings.NewReplacer("+", "-", "/", "_", "=", "").Replace
