package sts

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/actgate/actgate/pkg/mint"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

// The pools are small and overlap, so that names meet wherever they can.
var (
	clientPool   = []string{"a", "b", "c", "x:d"}
	subjectPool  = []string{"u", "v", "x:u", "y:u", "a", "d"}
	audiencePool = []string{"one", "two", "three"}
	scopePool    = []string{"r", "w", "x"}
)

// A party is who somebody truly is, whatever a token calls them.
type party struct{ origin, name string }

// A held token is one in circulation, with the truth about it.
type held struct {
	raw, origin, audience string
	scopes                []string
	chain                 []party
}

// A world is a random configuration and all tokens that were made under it.
type world struct {
	*fixture
	*rand.Rand
	config  *actgatev1.StsConfig
	tokens  []held
	bearers map[string]party // who stood behind each name in an issued chain
}

func TestNoSequenceOfExchangesGainsMergesOrReorders(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(30) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(t, seed)
			for range 150 {
				outcomes[w.step()]++
			}
		})
	}
	for _, outcome := range []string{"1 links", "2 links", "3 links", "4 links", "5 links", "invalid_grant", "invalid_scope", "invalid_target"} {
		if outcomes[outcome] < 10 {
			t.Errorf("too few requests end in %s to prove anything: %v", outcome, outcomes)
		}
	}
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{fixture: newFixture(t, ""), Rand: rand.New(rand.NewPCG(seed, 8693)), bearers: map[string]party{}}
	w.config = &actgatev1.StsConfig{Issuer: ownIssuer, SigningKeys: []string{"current.pem"}, Delegation: w.delegation(), MaxChain: new(3 + w.Int32N(4))}
	origins := []string{selfName}
	for _, prefix := range [][]string{{""}, {"x:"}, {"x:", "y:"}}[w.IntN(3)] {
		name := "idp-" + prefix[:len(prefix)/2]
		origins = append(origins, name)
		w.config.Trust = append(w.config.Trust, &actgatev1.Issuer{
			Name: name, Issuer: []string{name}, JwksFile: "idp.json", SubjectPrefix: prefix, Delegation: w.delegation(), TrustAct: w.IntN(2) == 0,
		})
	}
	for _, id := range clientPool {
		w.config.Clients = append(w.config.Clients, w.newClient(id, origins))
	}
	w.newKey("current.pem", "EdDSA")
	w.write("sts.yaml", strings.NewReplacer("DELEGATION_", "", "EXCESS_SCOPES_", "").Replace(string(must(protojson.MarshalOptions{UseProtoNames: true}.Marshal(w.config)))))
	w.open()
	return w
}

func (w *world) newClient(id string, origins []string) *actgatev1.StsClient {
	w.write(id+".secret", secretOf(id))
	c := &actgatev1.StsClient{
		Id: id, SecretFile: []string{id + ".secret"}, SubjectIssuers: w.most(origins), SubjectAudiences: w.most(audiencePool),
		ExcessScopes:      actgatev1.ExcessScopes(1 + w.IntN(2)),
		Audiences:         map[string]*actgatev1.StsAudience{},
		ClientCredentials: map[string]*actgatev1.StsOwnAudience{w.one(audiencePool): {Scopes: w.most(scopePool)}},
	}
	for _, audience := range w.most(audiencePool) {
		c.Audiences[audience] = &actgatev1.StsAudience{InheritScopes: true}
		if w.IntN(2) == 0 {
			c.Audiences[audience] = &actgatev1.StsAudience{Scopes: map[string]string{}}
			for _, scope := range w.most(scopePool) {
				c.Audiences[audience].Scopes[scope] = w.one(scopePool)
			}
		}
	}
	return c
}

func (w *world) delegation() actgatev1.Delegation { return actgatev1.Delegation(1 + w.IntN(2)) }
func (w *world) one(pool []string) string         { return pool[w.IntN(len(pool))] }

// most returns at least one item of pool, and often all.
func (w *world) most(pool []string) []string {
	kept := w.one(pool)
	return slices.DeleteFunc(slices.Clone(pool), func(item string) bool { return item != kept && w.IntN(4) == 0 })
}

// step makes one random request, checks the answer and returns the kind of outcome.
func (w *world) step() string {
	c := w.config.GetClients()[w.IntN(len(clientPool))]
	audience, asked := w.one(audiencePool), []string(nil)
	if w.IntN(3) == 0 {
		asked = w.most(scopePool)
	}
	form := url.Values{"grant_type": {grantClientCredentials}, "audience": {audience}}
	allowed, chain := c.GetClientCredentials()[audience].GetScopes(), []party{{selfName, c.GetId()}}
	permitted := c.GetClientCredentials()[audience] != nil

	if w.IntN(8) > 0 {
		subject := w.subject()
		form = exchangeForm(subject.raw, audience)
		allowed, chain = earned(c.GetAudiences()[audience], subject.scopes), slices.Concat(subject.chain, chain)
		permitted = c.GetAudiences()[audience] != nil && len(chain) <= int(w.config.GetMaxChain()) &&
			slices.Contains(c.GetSubjectIssuers(), subject.origin) && slices.Contains(c.GetSubjectAudiences(), subject.audience)
	}

	form["scope"], form["client_id"], form["client_secret"] = []string{strings.Join(asked, " ")}, []string{c.GetId()}, []string{secretOf(c.GetId())}
	got := w.send(formRequest(form))
	if got.Error != "" {
		return got.Error
	}
	issued := w.read(got)
	scopes := strings.Fields(issued.Scope)
	if !permitted || issued.Aud != audience {
		w.t.Fatalf("client %s got a token for %s with the chain %v", c.GetId(), issued.Aud, chain)
	}
	for _, scope := range scopes {
		if !slices.Contains(allowed, scope) || asked != nil && !slices.Contains(asked, scope) {
			w.t.Fatalf("granted %q, where %q were asked for and %q allowed", scopes, asked, allowed)
		}
	}
	w.checkChain(issued.names(w.config.GetDelegation()), chain)
	w.tokens = append(w.tokens, held{got.AccessToken, selfName, audience, scopes, chain})
	return fmt.Sprint(len(chain), " links")
}

// subject returns a recent token of the service, or a new one from outside.
func (w *world) subject() held {
	if len(w.tokens) > 0 && w.IntN(3) > 0 {
		return w.tokens[len(w.tokens)-1-w.IntN(min(len(w.tokens), 5))]
	}
	from := w.config.GetTrust()[w.IntN(len(w.config.GetTrust()))]
	token := held{origin: from.GetName(), audience: w.one(audiencePool), scopes: w.most(append([]string{"r w"}, scopePool...))}
	var names []string
	for range 1 + w.IntN(2)*w.IntN(3) {
		names = append(names, w.one(subjectPool))
		token.chain = append(token.chain, party{from.GetName(), names[len(names)-1]})
	}
	order := mint.RFC8693
	if from.GetDelegation() == actgatev1.Delegation_DELEGATION_CALLER_FIRST {
		order = mint.CallerFirst
	}
	token.raw = w.signIn(mint.Claims{"iss": from.GetName(), "aud": token.audience, "scope": token.scopes}.WithChain(order, names...))
	return token
}

func earned(audience *actgatev1.StsAudience, held []string) []string {
	if audience.GetInheritScopes() {
		return held
	}
	scopes := maps.Clone(audience.GetScopes())
	maps.DeleteFunc(scopes, func(_, needed string) bool { return !slices.Contains(held, needed) })
	return slices.Collect(maps.Keys(scopes))
}

// checkChain wants each link to name the right party, and no name to stand for two.
func (w *world) checkChain(names []string, truth []party) {
	if len(names) != len(truth) {
		w.t.Fatalf("the chain is %q, want %v", names, truth)
	}
	for i, name := range names {
		want := truth[i].name
		for _, from := range w.config.GetTrust() {
			if from.GetName() == truth[i].origin {
				want = from.GetSubjectPrefix() + want
			}
		}
		if name != want {
			w.t.Fatalf("the chain is %q, want %v", names, truth)
		}
		if other, seen := w.bearers[name]; seen && other != truth[i] {
			w.t.Fatalf("%q stands for both %v and %v", name, other, truth[i])
		}
		w.bearers[name] = truth[i]
	}
}

// nested reads a token without any of the service's own code.
type nested struct {
	Sub, Aud, Scope string
	Act             *nested
}

func (w *world) read(got answer) (claims nested) {
	if err := json.Unmarshal(w.payload(got), &claims); err != nil {
		w.t.Fatal(err)
	}
	return claims
}

func (n nested) names(order actgatev1.Delegation) []string {
	var actors []string
	for actor := n.Act; actor != nil; actor = actor.Act {
		actors = slices.Insert(actors, 0, actor.Sub)
	}
	if order == actgatev1.Delegation_DELEGATION_CALLER_FIRST {
		return append(actors, n.Sub)
	}
	return slices.Insert(actors, 0, n.Sub)
}
