package main

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// minted runs keygen and mint, and returns the token's header and payload.
func minted(t *testing.T, stdin string, args ...string) (header, payload string) {
	t.Helper()
	t.Chdir(t.TempDir())
	keygen, mint := newKeygenCommand(), newMintCommand()
	keygen.SetArgs([]string{"--algorithm", "EdDSA"})
	keygen.SetOut(io.Discard)
	var token strings.Builder
	mint.SetArgs(args)
	mint.SetIn(strings.NewReader(stdin))
	mint.SetOut(&token)
	if err := keygen.Execute(); err != nil {
		t.Fatal(err)
	}
	if err := mint.Execute(); err != nil {
		t.Fatal(err)
	}
	parts := strings.Split(token.String(), ".")
	for i := range 2 {
		decoded, err := base64.RawURLEncoding.DecodeString(parts[i])
		if err != nil {
			t.Fatal(err)
		}
		parts[i] = string(decoded)
	}
	return parts[0], parts[1]
}

func TestMintClaims(t *testing.T) {
	const bare = `{"iat":null,"exp":null,"jti":null}`
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`{"iat":null,"exp":null,"jti":"Łódź"}` + "\r\n")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		args        []string
		stdin, want string
	}{
		"a chain": {
			args: []string{"--claims", bare, "--chain", "alice, orchestrator,planner", "--aud", "tool", "--iss", "sts"},
			want: `{"act":{"act":{"sub":"orchestrator"},"sub":"planner"},"aud":"tool","iss":"sts","sub":"alice"}`,
		},
		"a chain with the caller first": {
			args: []string{"--claims", bare, "--chain", "alice,planner", "--delegation", "caller_first"},
			want: `{"act":{"sub":"alice"},"sub":"planner"}`,
		},
		"lists and text": {
			args: []string{"--claims", bare, "--sub", "bob", "--aud", "a,b", "--scope", "read", "--scope", "write", "--claim", "n=1,2=3"},
			want: `{"aud":["a","b"],"n":"1,2=3","scope":"read write","sub":"bob"}`,
		},
		"JSON wins and keeps its digits": {
			args: []string{"--sub", "bob", "--claims", `{"iat":null,"jti":null,"exp":9007199254740993,"sub":[null]}`},
			want: `{"exp":9007199254740993,"sub":[null]}`,
		},
		"UTF-16 on standard input": {args: []string{"--claims", "-"}, stdin: utf16, want: `{"jti":"Łódź"}`},
	} {
		t.Run(name, func(t *testing.T) {
			if _, got := minted(t, c.stdin, c.args...); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestMintLifetimeAndHeader(t *testing.T) {
	header, payload := minted(t, "", "--ttl", "90s", "--header", `{"kid":"k1","typ":"at+jwt"}`)
	if want := `{"alg":"EdDSA","kid":"k1","typ":"at+jwt"}`; header != want {
		t.Errorf("header is %s, want %s", header, want)
	}
	var claims struct {
		Iat, Exp int64
		Jti      string
	}
	if err := json.Unmarshal([]byte(payload), &claims); err != nil || claims.Exp-claims.Iat != 90 || claims.Jti == "" {
		t.Errorf("payload is %s (%v), want a jti and 90 seconds of life", payload, err)
	}
}
