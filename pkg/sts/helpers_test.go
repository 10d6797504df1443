package sts

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/actgate/actgate/pkg/mint"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

const (
	ownIssuer = "https://sts.example.com"
	idpIssuer = "https://idp.example.com"
)

const baseConfig = `issuer: https://sts.example.com
signing_keys: [current.pem]
trust:
  - {name: idp, issuer: https://idp.example.com, jwks_file: idp.json}
clients:
  - id: orchestrator
    secret_file: orchestrator.secret
    subject_issuers: [idp]
    subject_audiences: [api]
    audiences:
      planner:
        scopes: {invoke.planner: invoke.orchestrator, admin.planner: admin}
    client_credentials:
      planner: {scopes: [status, invoke.planner]}
  - id: planner
    secret_file: planner.secret
    subject_issuers: [self]
    subject_audiences: [planner]
    audiences:
      tool: {inherit_scopes: true}
      planner: {inherit_scopes: true}
`

// edit replaces each old text of baseConfig, which must occur, by its new one.
func edit(t testing.TB, oldNew ...string) string {
	t.Helper()
	text := baseConfig
	for pair := range slices.Chunk(oldNew, 2) {
		if !strings.Contains(text, pair[0]) {
			t.Fatalf("the configuration does not contain %q", pair[0])
		}
		text = strings.Replace(text, pair[0], pair[1], 1)
	}
	return text
}

// with and trusting are edits that add settings to the service and to its trust entry.
func with(settings string) []string { return []string{"trust:", settings + "\ntrust:"} }
func trusting(settings string) []string {
	return []string{"jwks_file: idp.json", "jwks_file: idp.json, " + settings}
}

func secretOf(client string) string { return client + "-0123456789abcdef" }

// A fixture is a folder of files and, once opened, the service that reads them.
type fixture struct {
	t            testing.TB
	dir          string
	idp          *mint.Key
	service      *Service
	records, log lockedBuffer
	requests     int
}

func newFixture(t testing.TB, config string) *fixture {
	t.Helper()
	f := &fixture{t: t, dir: t.TempDir()}
	f.idp = f.newKey("idp.pem", "EdDSA")
	f.write("idp.json", string(must(mint.KeySet(f.idp))))
	f.newKey("current.pem", "ES256")
	f.write("orchestrator.secret", secretOf("orchestrator")+"\n")
	f.write("planner.secret", secretOf("planner"))
	f.write("revoked.jsonl", "")
	f.write("sts.yaml", config)
	return f
}

func start(t testing.TB, oldNew ...string) *fixture {
	t.Helper()
	return newFixture(t, edit(t, oldNew...)).open()
}

func (f *fixture) open() *fixture {
	f.t.Helper()
	var err error
	if f.service, err = Open(f.path("sts.yaml"), Options{Log: slog.New(slog.NewTextHandler(&f.log, nil)), Records: &f.records}); err != nil {
		f.t.Fatal(err)
	}
	f.t.Cleanup(f.service.Close)
	return f
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, name) }

func (f *fixture) write(name, content string) {
	f.t.Helper()
	if err := os.WriteFile(f.path(".draft"), []byte(content), 0o600); err != nil {
		f.t.Fatal(err)
	}
	if err := os.Rename(f.path(".draft"), f.path(name)); err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) newKey(name, algorithm string) *mint.Key {
	key := must(mint.Generate(algorithm))
	f.write(name, string(must(key.PEM())))
	return key
}

// signIn returns alice's token from the outside issuer, with changes.
func (f *fixture) signIn(changes mint.Claims) string {
	now := time.Now()
	return must(f.idp.Sign(mint.Claims{
		"iss": idpIssuer, "sub": "alice", "aud": "api", "scope": "invoke.orchestrator", "jti": "sign-in",
		"iat": now.Add(-time.Minute).Unix(), "exp": now.Add(time.Hour).Unix(),
	}.With(changes)))
}

// An answer is a response of the token endpoint.
type answer struct {
	tokenResponse
	Error       string `json:"error"`
	Description string `json:"error_description"`

	status int
	header http.Header
}

func exchangeForm(subjectToken, audience string) url.Values {
	return url.Values{
		"grant_type": {grantExchange}, "audience": {audience},
		"subject_token": {subjectToken}, "subject_token_type": {typeJWT},
	}
}

func formRequest(form url.Values) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/token", strings.NewReader(form.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r
}

func (f *fixture) send(r *http.Request) answer {
	f.t.Helper()
	w := httptest.NewRecorder()
	f.service.ServeHTTP(w, r)
	f.requests++
	got := answer{status: w.Code, header: w.Header()}
	if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil {
		f.t.Fatalf("%v in the answer %d %s", err, w.Code, w.Body)
	}
	return got
}

func (f *fixture) post(client string, forms ...url.Values) answer {
	f.t.Helper()
	merged := url.Values{}
	for _, form := range forms {
		maps.Copy(merged, form)
	}
	r := formRequest(merged)
	r.SetBasicAuth(client, secretOf(client))
	return f.send(r)
}

func (f *fixture) hop1(subjectToken string, more ...url.Values) answer {
	f.t.Helper()
	return f.post("orchestrator", append([]url.Values{exchangeForm(subjectToken, "planner")}, more...)...)
}

func (f *fixture) hop2(subjectToken string) answer {
	f.t.Helper()
	return f.post("planner", exchangeForm(subjectToken, "tool"))
}

func (f *fixture) ownToken(client, audience string, more ...url.Values) answer {
	f.t.Helper()
	return f.post(client, append(more, url.Values{"grant_type": {grantClientCredentials}, "audience": {audience}})...)
}

func (f *fixture) get(path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	f.service.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func (f *fixture) keySet() (set jose.JSONWebKeySet) {
	f.t.Helper()
	if err := json.Unmarshal(f.get("/jwks.json").Body.Bytes(), &set); err != nil {
		f.t.Fatal(err)
	}
	return set
}

// granted returns the token of an answer that must have one.
func (f *fixture) granted(got answer) string {
	f.t.Helper()
	if got.status != http.StatusOK {
		f.t.Fatalf("refused with %d %s: %s", got.status, got.Error, f.lastRecord().GetCause())
	}
	return got.AccessToken
}

// refused checks the last answer, and the cause in its record.
func (f *fixture) refused(got answer, status int, code, cause string) {
	f.t.Helper()
	record := f.lastRecord()
	if got.status != status || got.Error != code || got.AccessToken != "" || record.GetError() != code || !strings.Contains(record.GetCause(), cause) {
		f.t.Errorf("got %d %q for the cause %q, want %d %q for %q", got.status, got.Error, record.GetCause(), status, code, cause)
	}
}

var allAlgorithms = []jose.SignatureAlgorithm{jose.RS256, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA}

// payload verifies a granted token with go-jose, against the published keys.
func (f *fixture) payload(got answer) []byte {
	f.t.Helper()
	signed, err := jose.ParseSignedCompact(f.granted(got), allAlgorithms)
	if err != nil {
		f.t.Fatal(err)
	}
	payload, err := signed.Verify(f.keySet())
	if err != nil {
		f.t.Fatal(err)
	}
	return payload
}

// claims returns the JSON text of each claim of a granted token.
func (f *fixture) claims(got answer) map[string]string {
	f.t.Helper()
	var raw map[string]json.RawMessage
	if err := json.Unmarshal(f.payload(got), &raw); err != nil {
		f.t.Fatal(err)
	}
	claims := map[string]string{}
	for name, text := range raw {
		claims[name] = string(text)
	}
	return claims
}

// expectClaims compares JSON texts; "" stands for an absent claim.
func (f *fixture) expectClaims(got answer, want map[string]string) {
	f.t.Helper()
	claims := f.claims(got)
	for name, text := range want {
		if claims[name] != text {
			f.t.Errorf("%s is %s, want %s", name, claims[name], text)
		}
	}
}

func (f *fixture) lastRecord() *actgatev1.StsRecord {
	f.t.Helper()
	eventually(f.t, "the record", func() bool { return strings.Count(f.records.String(), "\n") == f.requests })
	line := strings.Split(f.records.String(), "\n")[f.requests-1]
	record := new(actgatev1.StsRecord)
	if err := protojson.Unmarshal([]byte(line), record); err != nil {
		f.t.Fatalf("%v in the record %s", err, line)
	}
	return record
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
