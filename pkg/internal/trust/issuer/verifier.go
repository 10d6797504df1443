package issuer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"slices"
	"strings"
	"time"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/token"
	"github.com/actgate/actgate/pkg/internal/store/memo"
	"github.com/actgate/actgate/pkg/internal/trust/inquiry"
	"github.com/actgate/actgate/pkg/internal/trust/keys"
	"github.com/actgate/actgate/pkg/internal/trust/revocation"
)

// Verifier checks tokens against a set of issuers. It leaves the audience and
// the proof of a bound token to its caller.
type Verifier struct {
	directory
	issuers     []*Issuer
	cache       *Cache
	asker       memo.Asker
	revocations *revocation.List
}

// Result is what became of a token. It is good only if Err is nil; otherwise
// Token and Issuer hold as much as was found, for the record.
type Result struct {
	Token    *token.Token
	Issuer   *Issuer
	Err      *token.Error
	CacheHit bool
	Opaque   bool           // the issuer was to be asked about it
	Digest   inquiry.Digest // of a token that is good
}

// NewVerifier returns a Verifier for issuers whose tokens can be told apart. The cache
// and the list may be nil.
func NewVerifier(issuers []*Issuer, cache *Cache, revocations *revocation.List) (*Verifier, error) {
	d, err := newDirectory(issuers)
	if err != nil {
		return nil, err
	}
	return &Verifier{directory: d, issuers: issuers, cache: cache, asker: memo.NewAsker(), revocations: revocations}, nil
}

// Issuers returns the issuers that v trusts.
func (v *Verifier) Issuers() []*Issuer { return v.issuers }

// Verify checks a token. Only the proof of its signature is ever cached: all
// that can change with time or configuration is checked on each call.
func (v *Verifier) Verify(ctx context.Context, raw string, now time.Time) Result {
	key := memo.Key{Asker: v.asker} // in which a token has one issuer entry
	if len(raw) <= token.MaxSize {  // a longer one is refused below, and nothing has the zero digest
		var room [2048]byte // keeps the copy of a usual token off the heap
		key.Digest = sha256.Sum256(append(room[:0], raw...))
	}
	if p := v.cache.get(key); p != nil {
		return Result{Token: p.token, Issuer: p.issuer, Err: v.accept(p.issuer, p.token, p.typ, now), CacheHit: true, Digest: key.Digest}
	}
	if v.opaque != nil && token.IsOpaque(raw) {
		return v.introspect(ctx, raw, key.Digest, now)
	}

	jws, err := token.ParseJWS(raw)
	if err != nil {
		return Result{Err: err}
	}
	iss := v.find(jws.Claim)
	if iss == nil {
		return read(nil, jws.Outline(token.Dialect{}))
	}
	set, err := iss.prove(ctx, jws)
	if err != nil {
		r := read(iss, jws.Outline(iss.dialect))
		r.Err = cmp.Or(r.Err, err)
		return r
	}
	r := read(iss, jws.Claims())
	if r.Err != nil {
		return r
	}
	typ := strings.Clone(jws.Type()) // or the cache would keep the whole header
	r.Token.Verified, r.Digest = true, key.Digest
	v.cache.put(key, &proof{token: r.Token, typ: typ, text: jws.Size(), issuer: r.Issuer, keys: set}, now)
	r.Err = v.accept(r.Issuer, r.Token, typ, now)
	return r
}

// Assume is Verify for claims that are taken as rightly signed, for what-ifs.
// The token stays marked as unverified.
func (v *Verifier) Assume(claims map[string]any, now time.Time) Result {
	iss := v.findIn(claims)
	if iss == nil && claims["iss"] == nil {
		iss = v.opaque // whose replies need none
	}
	r := read(iss, claims)
	if r.Err == nil {
		r.Err = v.accept(iss, r.Token, iss.anyType(), now)
	}
	return r
}

func (v *Verifier) findIn(claims map[string]any) *Issuer {
	return v.find(func(name string) any { return claims[name] })
}

// read interprets claims as those of iss, which is nil if no issuer is theirs.
func read(iss *Issuer, claims map[string]any) Result {
	if iss == nil {
		t, err := token.Read(claims, token.Dialect{})
		return Result{Token: t, Err: cmp.Or(err, token.Refuse(check.IssuerUnknown, "no trusted issuer has this iss"))}
	}
	t, err := iss.read(claims)
	return Result{Token: t, Issuer: iss, Err: err}
}

func (v *Verifier) accept(iss *Issuer, t *token.Token, typ string, now time.Time) *token.Error {
	if err := iss.checkTime(t, now); err != nil {
		return err
	}
	if err := v.revocations.Check(t, now); err != nil {
		return err
	}
	return iss.checkLimits(t, typ, now)
}

// prove returns the key set that verifies the signature. If the keys at hand do
// not, it tries once more with fresh ones: the issuer may have rotated.
func (iss *Issuer) prove(ctx context.Context, jws *token.JWS) (*keys.Set, *token.Error) {
	if !slices.Contains(iss.Algorithms, jws.Algorithm) {
		return nil, token.Refuse(check.AlgorithmNotAllowed, "its alg is not among the algorithms of issuer "+iss.Name)
	}
	seen, err := iss.Keys.Current()
	if err != nil {
		// The first keys may come of a fetch older than the token's key, so
		// they too get a second try. Both waits share the one second.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Second)
		defer cancel()
		if seen, err = iss.refetch(ctx, jws, nil); err != nil {
			return nil, token.Refuse(check.KeysUnavailable, err.Error())
		}
	}
	if verifies(seen, jws) {
		return seen, nil
	}
	fresh, err := iss.refetch(ctx, jws, seen)
	switch doubt := iss.Keys.Doubt(); {
	case err != nil:
		return nil, token.Refuse(check.KeysUnavailable, err.Error())
	case fresh != seen && verifies(fresh, jws):
		return fresh, nil
	case doubt != nil:
		return nil, token.Refuse(check.SignatureInvalid, "no key at hand made its signature, and the fetch of newer keys of issuer "+iss.Name+" failed: "+doubt.Error())
	case len(fresh.Candidates(jws.KeyID, jws.Algorithm)) == 0:
		return nil, token.Refuse(check.SignatureInvalid, "issuer "+iss.Name+" publishes no key for its kid and alg")
	default:
		return nil, token.Refuse(check.SignatureInvalid, "no key of issuer "+iss.Name+" made its signature")
	}
}

func verifies(set *keys.Set, jws *token.JWS) bool {
	return slices.ContainsFunc(set.Candidates(jws.KeyID, jws.Algorithm), func(key keys.Key) bool {
		return jws.SignedBy(key.Public)
	})
}
