//go:build linux

package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/sts"
)

const exchangingService = `issuer: https://next.example.com
signing_keys: [key.pem]
trust: [{name: sts, issuer: %q, jwks_file: jwks.json, trust_act: true}]
clients:
  - {id: tool, secret_file: tool.secret, subject_issuers: [sts], subject_audiences: [tool-0], audiences: {next: {inherit_scopes: true}}}
`

// cachedExchange compares one policy with and without exchange, against the real token service.
func (b *bench) cachedExchange() {
	defer b.moreRounds()()
	key, err := b.work.rsa.PEM()
	b.must(err)
	dir := rig.Files(b.t, map[string]string{
		"sts.yaml": fmt.Sprintf(exchangingService, issuerURL(0)), "key.pem": string(key), "jwks.json": b.work.keySet, "tool.secret": rand.Text(),
	})
	service, err := sts.Open(filepath.Join(dir, "sts.yaml"), sts.Options{Log: slog.New(slog.DiscardHandler), Records: io.Discard})
	b.must(err)
	defer service.Close()

	config := oneTool.config(sameRule) + fmt.Sprintf("    exchange: {token_url: http://%s/token, client_id: tool, secret_file: %q, audience: next}\n",
		rig.Listen(b.t, service), filepath.Join(dir, "tool.secret"))
	start := b.gate(b.work.write(config), "off")
	exchanged := func() target { // the service shares the load's core, and may be too slow for the first checks
		t := start()
		rig.Eventually(b.t, "every token to be exchanged", func() bool {
			got, err := overGRPC.load(len(b.work.inTurn), b.work.inTurn...).send(b.t.Context(), t.addr)
			b.must(err)
			return got.denied == 0
		})
		return t
	}
	all := b.alternate(b.inTurn(exchanged), b.inTurn(b.plainGate("off")))
	b.compare("a cached exchange: CPU per check", serverCPU, all[0], all[1], "without exchange", "≤ 1.15×")
}
