package sts

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/actgate/actgate/pkg/mint"
)

func (f *fixture) awaitPublished(want ...*mint.Key) {
	f.t.Helper()
	eventually(f.t, "the key set", func() bool {
		return slices.EqualFunc(f.keySet().Keys, want, func(got jose.JSONWebKey, want *mint.Key) bool { return got.KeyID == want.ID })
	})
}

func (f *fixture) signedBy(key *mint.Key) string {
	f.t.Helper()
	token := f.granted(f.hop1(f.signIn(nil)))
	if kid := must(jose.ParseSignedCompact(token, allAlgorithms)).Signatures[0].Header.KeyID; kid != key.ID {
		f.t.Errorf("signed by %s, want %s", kid, key.ID)
	}
	return token
}

func TestRotation(t *testing.T) {
	t.Parallel()
	f := newFixture(t, baseConfig)
	old, next := f.newKey("current.pem", "ES256"), f.newKey("next.pem", "EdDSA")
	f.open()

	f.write("sts.yaml", edit(t, "[current.pem]", "[current.pem, next.pem]"))
	f.awaitPublished(old, next)
	earlier := f.signedBy(old)

	f.write("sts.yaml", edit(t, "[current.pem]", "[next.pem, current.pem]"))
	f.awaitPublished(next, old)
	later := f.signedBy(next)
	f.granted(f.hop2(earlier))

	f.write("current.pem", string(must(next.PEM())))
	f.awaitPublished(next)
	f.granted(f.hop2(later))
	f.refused(f.hop2(earlier), http.StatusBadRequest, "invalid_grant", "signature_invalid")
}

func TestABrokenReloadChangesNothingUntilItIsMended(t *testing.T) {
	t.Parallel()
	f := newFixture(t, baseConfig)
	old := f.newKey("current.pem", "ES256")
	f.open()

	f.write("sts.yaml", edit(t, "current.pem", "late.pem"))
	eventually(t, "the error", func() bool { return strings.Contains(f.log.String(), "not reloaded") })
	f.signedBy(old)
	f.awaitPublished(f.newKey("late.pem", "ES256"))
}

func TestAReloadToAStoreThatIsDownChangesNothing(t *testing.T) {
	t.Parallel()
	notRedis := httptest.NewServer(http.NotFoundHandler())
	defer notRedis.Close()
	f := start(t)
	f.write("sts.yaml", edit(t, with("revocations: {redis: 'redis://"+notRedis.Listener.Addr().String()+"'}")...))
	eventually(t, "the error", func() bool { return strings.Contains(f.log.String(), "store of revocations cannot be read") })
	f.granted(f.ownToken("orchestrator", "planner"))
}

func TestARevocationFileThatComesLateIsTakenUp(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.write("sts.yaml", edit(t, with("revocations: {file: late.jsonl}")...))
	eventually(t, "the error", func() bool { return strings.Contains(f.log.String(), "not reloaded") })
	f.write("late.jsonl", `{"subject":"orchestrator"}`)
	eventually(t, "the revocation", func() bool { return f.ownToken("orchestrator", "planner").Error == "invalid_client" })

	f.write("sts.yaml", baseConfig)
	eventually(t, "the warning", func() bool { return strings.Contains(f.log.String(), "entries_lost=1") })
}

func TestASecretIsReloaded(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.write("orchestrator.secret", "short")
	eventually(t, "the old secret to fail", func() bool { return f.ownToken("orchestrator", "planner").Error == "invalid_client" })
	eventually(t, "the warning", func() bool { return strings.Contains(f.log.String(), "short enough to be guessed") })
}

func TestReloadsLoseNoRequest(t *testing.T) {
	f := start(t, with("revocations: {file: revoked.jsonl}")...)
	first := f.granted(f.hop1(f.signIn(nil)))
	f.service.stopReloading() // the loads below are to be the only ones
	done := make(chan struct{})
	var reloading sync.WaitGroup
	defer reloading.Wait()
	reloading.Go(func() {
		defer close(done)
		for range 20 {
			if err := f.service.load(); err != nil {
				t.Error(err)
			}
		}
	})
	for {
		f.granted(f.hop2(first))
		select {
		case <-done:
			return
		default:
		}
	}
}
