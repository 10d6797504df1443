package gate

import (
	"github.com/actgate/actgate/pkg/internal/config"
	"github.com/actgate/actgate/pkg/internal/policy"
	"github.com/actgate/actgate/pkg/internal/policy/exchange"
	"github.com/actgate/actgate/pkg/internal/policy/limit"
	"github.com/actgate/actgate/pkg/internal/policy/owner"
	"github.com/actgate/actgate/pkg/internal/request/client"
	"github.com/actgate/actgate/pkg/internal/rule"
	"github.com/actgate/actgate/pkg/internal/store"
	"github.com/actgate/actgate/pkg/internal/trust/binding"
	"github.com/actgate/actgate/pkg/internal/trust/issuer"
	"github.com/actgate/actgate/pkg/internal/trust/keys"
	"github.com/actgate/actgate/pkg/internal/trust/revocation"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

// snapshot is one configuration, compiled. A check loads it once and uses
// nothing else.
type snapshot struct {
	policies       *policy.Set
	issuers        []*issuer.Issuer
	cache          *issuer.Cache
	revocations    *revocation.List
	handover       revocation.Handover // until start, after which it would keep the list before alive
	prover         *binding.Prover
	exchanges      *exchange.Office
	introspections *issuer.Office
	state          store.State
	owners         *owner.Registry
	ledger         *limit.Ledger
	proxies        client.Proxies
	recording      recording
	warnings       []string
}

// load compiles the configuration, and takes over the stores of old that
// it still names. It starts nothing.
func (g *Gate) load(old *snapshot) (*snapshot, error) {
	cfg, at := config.Reader{ExpandEnv: g.options.ExpandEnv}.Load(g.path)
	if cfg == nil {
		return nil, at.Err()
	}

	exprs := rule.NewCompilerFor(cfg, at)
	s := &snapshot{
		handover: revocation.Prepare(old.revocations, cfg.GetRevocations(), cfg.GetIssuers(), at.Field("revocations"), g.options.Log),
		prover:   binding.New(cfg.GetDpop(), at.Field("dpop"), g.options.Log).Succeed(old.prover),
		issuers:  issuer.CompileWith(exprs, cfg.GetIssuers(), at.Field("issuers"), g.keySource),
		state:    store.NewState(cfg.GetState(), at.Field("state")),
		proxies:  client.NewProxies(cfg.GetClientAddress(), at.Field("client_address")),
	}
	if g.options.Offline || g.options.LocalState {
		s.state = store.State{Capacity: s.state.Capacity}
	}
	s.state = s.state.Succeed(old.state, g.options.Log)
	s.owners = owner.Succeed(old.owners, s.state, g.options.Now, g.options.Log)
	if !g.options.Offline {
		s.revocations = s.handover.Next
		s.exchanges = old.exchanges.Succeed(g.options.Log, g.options.Now)
		s.introspections = old.introspections.Succeed(g.options.Log, g.options.Now)
		issuer.Connect(s.issuers, at.Field("issuers"), s.introspections)
	}
	if size := g.options.CacheBytes; size > 0 {
		s.cache = issuer.NewCache(uint64(size))
	}
	trust := policy.Trust{Issuers: s.issuers, Cache: s.cache, Revocations: s.revocations, Exchanges: s.exchanges}
	s.policies = policy.Compile(cfg.GetPolicies(), at.Field("policies"), trust, exprs)
	exprs.WarnOfUnused()
	s.ledger = limit.NewLedger(s.policies.Limits(), s.state, old.ledger, g.options.Now, g.options.Log)
	s.prepareRecords(cfg, at)

	if err := at.Err(); err != nil {
		s.release(old)
		return nil, err
	}
	s.warnings = at.Warnings()
	return s, nil
}

func (g *Gate) keySource(cfg *actgatev1.Issuer, at config.Place) *keys.Source {
	if cfg.GetSubjectPrefix() != "" {
		at.Field("subject_prefix").Key().Errorf("subject_prefix is a setting of the token service; remove it here")
	}
	if cfg.GetTrustAct() {
		at.Field("trust_act").Key().Errorf("trust_act is a setting of the token service; remove it here")
	}
	if g.options.Offline {
		return keys.Fixed(func() *keys.Set { return new(keys.Set) })
	}
	return g.ring.Source(cfg, at)
}

// start begins the background work that s needs and old did not.
func (s *snapshot) start(old *snapshot, ring *keys.Ring) error {
	if err := s.handover.Commit(old.policies != nil); err != nil {
		return err
	}
	s.handover = revocation.Handover{}
	s.prover.Start()
	sources := make([]*keys.Source, len(s.issuers))
	for i, iss := range s.issuers {
		sources[i] = iss.Keys
	}
	ring.Use(sources)
	s.ledger.Start(old.ledger)
	if s.policies.HasOwners() {
		s.owners.Start(old.owners)
	}
	return nil
}

// release stops what s does not share with the snapshot that stays.
func (s *snapshot) release(stays *snapshot) {
	s.cache.Close()
	s.state.Release(stays.state)
	s.exchanges.Release(stays.exchanges)
	s.introspections.Release(stays.introspections)
	if s.revocations != stays.revocations {
		s.revocations.Close()
	}
	if s.prover != nil && s.prover != stays.prover {
		s.prover.Close()
	}
}
