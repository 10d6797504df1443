package mint_test

import (
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"reflect"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/actgate/actgate/pkg/mint"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encodePEM(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}

func TestAnotherLibraryVerifiesTokensWithTheKeySet(t *testing.T) {
	for _, algorithm := range []string{"RS256", "PS384", "ES256", "ES384", "ES512", "EdDSA"} {
		t.Run(algorithm, func(t *testing.T) {
			key := must(mint.Generate(algorithm))
			var set jose.JSONWebKeySet
			if err := json.Unmarshal(must(mint.KeySet(key)), &set); err != nil {
				t.Fatal(err)
			}
			if !set.Keys[0].IsPublic() {
				t.Fatal("the key set holds the private key")
			}
			token := must(jose.ParseSignedCompact(must(key.Sign(mint.Claims{"sub": "alice"})), []jose.SignatureAlgorithm{jose.SignatureAlgorithm(algorithm)}))
			if payload, err := token.Verify(set); err != nil || string(payload) != `{"sub":"alice"}` {
				t.Errorf("verified %q, %v", payload, err)
			}
			if reread := must(mint.ParsePEM(must(key.PEM()))); reread.ID != key.ID {
				t.Errorf("the key %s came back from PEM as %s", key.ID, reread.ID)
			}
		})
	}
}

func TestSharedSecretsAndNoneAreNotOffered(t *testing.T) {
	for _, algorithm := range []string{"HS256", "none", ""} {
		if _, err := mint.Generate(algorithm); err == nil {
			t.Errorf("generated a key for %q", algorithm)
		}
		key := must(mint.Generate("EdDSA"))
		key.Algorithm = algorithm
		if _, err := key.Sign(mint.Claims{}); err == nil {
			t.Errorf("signed with %q", algorithm)
		}
	}
}

func TestIDIsTheThumbprintOfRFC8037(t *testing.T) {
	const pkcs8Prefix = "\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20"
	seed := must(base64.RawURLEncoding.DecodeString("nWGxne_9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A"))
	key := must(mint.ParsePEM([]byte(encodePEM("PRIVATE KEY", append([]byte(pkcs8Prefix), seed...)))))
	if want := "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k"; key.ID != want {
		t.Errorf("ID is %s, want %s", key.ID, want)
	}
}

func TestHeaderParametersAreReplacedAndRemoved(t *testing.T) {
	token := must(must(mint.Generate("Ed25519")).SignWithHeader(mint.Header{"typ": "at+jwt", "kid": nil}, mint.Claims{}))
	encoded, _, _ := strings.Cut(token, ".")
	if got, want := string(must(base64.RawURLEncoding.DecodeString(encoded))), `{"alg":"Ed25519","typ":"at+jwt"}`; got != want {
		t.Errorf("header is %s, want %s", got, want)
	}
}

func TestWithChain(t *testing.T) {
	three := []string{"alice", "orchestrator", "planner"}
	for _, c := range []struct {
		order mint.Order
		chain []string
		want  string
	}{
		{mint.RFC8693, three, `{"act":{"act":{"sub":"orchestrator"},"sub":"planner"},"sub":"alice"}`},
		{mint.CallerFirst, three, `{"act":{"act":{"sub":"alice"},"sub":"orchestrator"},"sub":"planner"}`},
		{mint.RFC8693, three[:1], `{"sub":"alice"}`},
		{mint.CallerFirst, three[:1], `{"sub":"alice"}`},
		{mint.RFC8693, nil, `{}`},
	} {
		base := mint.Claims{"sub": "old", "act": "old"}
		if got := string(must(json.Marshal(base.WithChain(c.order, c.chain...)))); got != c.want {
			t.Errorf("order %d of %v is %s, want %s", c.order, c.chain, got, c.want)
		}
		if !reflect.DeepEqual(base, mint.Claims{"sub": "old", "act": "old"}) {
			t.Errorf("the receiver became %v", base)
		}
	}
}

func TestParsePEM(t *testing.T) {
	pkcs8 := func(key any) string { return encodePEM("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key))) }
	p384 := must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	for name, c := range map[string]struct{ text, algorithm, problem string }{
		"PKCS #1": {text: encodePEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(must(rsa.GenerateKey(rand.Reader, 2048)))), algorithm: "RS256"},
		"SEC 1 after its parameters": {
			text:      encodePEM("EC PARAMETERS", []byte{6, 5, 43, 129, 4, 0, 34}) + encodePEM("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(p384))),
			algorithm: "ES384",
		},
		"empty":      {problem: "no PEM private key"},
		"public key": {text: encodePEM("PUBLIC KEY", must(x509.MarshalPKIXPublicKey(p384.Public()))), problem: "no PEM private key"},
		"two keys":   {text: pkcs8(p384) + pkcs8(p384), problem: "more than one"},
		"encrypted":  {text: encodePEM("ENCRYPTED PRIVATE KEY", []byte{1}), problem: "encrypted"},
		"OpenSSH":    {text: encodePEM("OPENSSH PRIVATE KEY", []byte{1}), problem: "convert it"},
		"damaged":    {text: encodePEM("PRIVATE KEY", []byte{1}), problem: "damaged"},
		"short RSA":  {text: pkcs8(must(rsa.GenerateKey(rand.Reader, 1024))), problem: "1024 bits"},
		"P-224":      {text: pkcs8(must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader))), problem: "cannot sign"},
		"X25519":     {text: pkcs8(must(ecdh.X25519().GenerateKey(rand.Reader))), problem: "cannot sign"},
	} {
		t.Run(name, func(t *testing.T) {
			key, err := mint.ParsePEM([]byte(c.text))
			switch {
			case c.problem != "" && (err == nil || !strings.Contains(err.Error(), c.problem)):
				t.Errorf("got %v, want an error with %q", err, c.problem)
			case c.problem == "" && (err != nil || key.Algorithm != c.algorithm):
				t.Errorf("got %v, %v; want a key for %s", key, err, c.algorithm)
			}
		})
	}
}
