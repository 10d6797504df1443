package serve_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/mint"
)

func TestAuditModesAndMetrics(t *testing.T) {
	t.Parallel()
	for mode, want := range map[string][]string{
		"all":    {"/allowed", "/shadowed", "/denied"},
		"denies": {"/shadowed", "/denied"},
		"off":    nil,
	} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			gate := s.launch(t, env("ACTGATE_AUDIT="+mode))
			gate.AwaitLog("policies=[by-name]")
			wantStatus(t, gate.Send(rig.Request{Path: "/allowed", Token: s.token}), 200)
			wantStatus(t, gate.Send(rig.Request{Path: "/shadowed", Token: s.token, Method: "POST"}), 200)
			wantStatus(t, gate.Send(rig.Request{Path: "/denied"}), 401)

			_, page := gate.Admin("/metrics")
			for _, line := range []string{
				`actgate_decisions_total{decision="allow",policy="api-0",reason="allowed"} 2`,
				`actgate_decisions_total{decision="deny",policy="api-0",reason="token_missing"} 1`,
				`actgate_shadow_denials_total{policy="api-0",rule="read-only"} 1`,
				`actgate_check_duration_seconds_count 3`,
				`actgate_token_cache_total{result="hit"} 1`,
				`actgate_token_cache_total{result="miss"} 1`,
				`actgate_keys{issuer="sts"} 1`,
				`actgate_last_reload_successful 1`,
				`actgate_records_dropped_total 0`,
			} {
				if !strings.Contains(page, "\n"+line+"\n") {
					t.Errorf("the metrics lack %s", line)
				}
			}

			gate.Stop()
			var got []string
			for _, record := range gate.Records() {
				got = append(got, record.Path)
			}
			if !slices.Equal(got, want) {
				t.Errorf("recorded %v, want %v", got, want)
			}
		})
	}
}

func TestRequestsCannotAddSeries(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	gate := rig.Serve(t, s.config)
	request := rig.Request{Host: "chosen", Path: "/chosen", Token: s.sign(t, mint.Claims{"iss": "chosen"})}.Check()
	gate.Check(request)
	request.Attributes.ContextExtensions = map[string]string{"policy": "chosen"}
	gate.Check(request)
	if _, page := gate.Admin("/metrics"); strings.Contains(page, "chosen") || gate.Metric("actgate_decisions_total") != 2 {
		t.Errorf("want two decisions, and no label from a request:\n%s", page)
	}
}

func pipe(t *testing.T) (reader, writer *os.File) {
	t.Helper()
	reader, writer, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() {
		reader.Close()
		writer.Close()
	})
	return reader, writer
}

func TestBlockedOutputStallsNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	_, unread := pipe(t)
	gate := s.launch(t, func(cmd *exec.Cmd) { cmd.Stdout, cmd.Stderr = unread, unread })

	// Large records, so that few fill the buffer.
	token := s.sign(t, mint.Claims{"scope": slices.Repeat([]string{strings.Repeat("s", 1000)}, 40)})
	gate.Await("dropped records", func() bool {
		for range 50 {
			wantStatus(t, gate.Send(rig.Request{Token: token}), 200)
		}
		return gate.Metric("actgate_records_dropped_total") > 0
	})
	rig.WriteFile(t, s.config, s.version(1))
	s.awaitVersion(t, gate, 1)
	if exit := gate.Stop(); exit != 0 {
		t.Errorf("got exit status %d", exit)
	}
}

func TestClosedOutputDoesNotEndTheGate(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	reader, writer := pipe(t)
	must(t, reader.Close()) // early, since a child that another test is starting holds a copy for a moment
	gate := s.launch(t, func(cmd *exec.Cmd) { cmd.Stdout = writer })

	wantStatus(t, gate.Send(rig.Request{Token: s.token}), 200)
	gate.AwaitLog(syscall.EPIPE.Error())
	if dropped := gate.Metric("actgate_records_dropped_total"); dropped != 1 {
		t.Errorf("counted %v drops", dropped)
	}
	wantStatus(t, gate.Send(rig.Request{Token: s.token}), 200)
	if exit := gate.Stop(); exit != 0 {
		t.Errorf("got exit status %d", exit)
	}
}

func TestNoTokenInAnyOutput(t *testing.T) {
	t.Parallel()
	s, collector := newSite(t), newCollector(t)
	gate := s.launch(t, env(
		"OTEL_EXPORTER_OTLP_ENDPOINT="+collector.httpURL,
		"OTEL_EXPORTER_OTLP_HEADERS=authorization=collector-secret%zz",
	), "--log-level", "debug")

	private := mint.Claims{"ssn": "private-claim"}
	tokens := []string{
		s.sign(t, private),
		s.sign(t, private.With(mint.Claims{"exp": 1})),
		s.sign(t, private.With(mint.Claims{"aud": "other"})),
		s.sign(t, private.With(mint.Claims{"sub": "stranger"})),
		newSite(t).sign(t, private),
		s.sign(t, private) + "!",
	}
	secrets, sent := []string{"private-claim", "private-query", "collector-secret"}, 0
	for _, token := range tokens {
		secrets = append(secrets, strings.Split(token, ".")...)
		for _, request := range []rig.Request{
			{Token: token, Path: "/?q=private-query"},
			{Token: token, Path: "/%zz?access_token=" + token},
			{Token: token, Path: "/?access_token=" + token},
			{Token: token, Headers: []string{"authorization: Bearer " + token}},
			{Path: "/#access_token=" + token},
			{Path: "/" + token, Host: token, Method: token, Body: token},
			{Headers: []string{"authorization: " + token, "cookie: t=" + token, "x-request-id: " + token, "baggage: t=" + token}},
		} {
			gate.Send(request)
			sent++
		}
	}
	_, metrics := gate.Admin("/metrics")
	gate.Stop()
	if records, spans := len(gate.Records()), len(collector.spans()); records != sent || spans != sent {
		t.Fatalf("%d checks left %d records and %d spans", sent, records, spans)
	}
	for name, output := range map[string]string{"log": gate.Log(), "records": gate.Stdout(), "metrics": metrics, "traces": collector.String()} {
		for _, secret := range secrets {
			if part := secret[:min(len(secret), 20)]; strings.Contains(output, part) {
				t.Errorf("%q is in the %s", part, name)
			}
		}
	}
}
