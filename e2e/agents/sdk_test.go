package agents_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// A deployment is the MCP example with all that surrounds it.
type deployment struct {
	*rig.Stack
	server *toolServer
	login  *login
}

func deploy(t *testing.T, stateless bool, oldNew ...string) *deployment {
	t.Helper()
	config, key := example(t, "mcp", oldNew...)
	server := newToolServer(stateless)
	return &deployment{rig.Start(t, config, rig.Upstream(server)), server, startLogin(t, key)}
}

// connect starts the SDK's client, which knows the server's URL and nothing of
// the authorization server.
func (d *deployment) connect(t *testing.T, revision string, options *mcp.ClientOptions) (context.Context, *mcp.ClientSession) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	t.Cleanup(cancel)
	client := &http.Client{Transport: frontDoor{toolsHost: d.Addr, "login.example.com": d.login.addr}}
	oauth, err := auth.NewAuthorizationCodeHandler(&auth.AuthorizationCodeHandlerConfig{
		PreregisteredClient:      &oauthex.ClientCredentials{ClientID: "agent"},
		RedirectURL:              "http://localhost/callback",
		AuthorizationCodeFetcher: consent,
		Client:                   client,
	})
	if err != nil {
		t.Fatal(err)
	}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "agent", Version: "1"}, options).Connect(ctx,
		&mcp.StreamableClientTransport{Endpoint: toolsURL, HTTPClient: client, OAuthHandler: oauth},
		&mcp.ClientSessionOptions{ProtocolVersion: revision})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	if got := session.InitializeResult().ProtocolVersion; got != revision {
		t.Fatalf("the SDK settled on revision %s", got)
	}
	return ctx, session
}

func expect(t *testing.T, what string, j *journal, want ...string) {
	t.Helper()
	if got := j.take(); !slices.Equal(got, want) {
		t.Errorf("%s: %q, want %q", what, got, want)
	}
}

func refund(amount int) *mcp.CallToolParams {
	return &mcp.CallToolParams{Name: "refund", Arguments: map[string]any{"amount": amount}}
}

func TestOfficialSDK(t *testing.T) {
	t.Parallel()
	for stateless, revisions := range map[bool][]string{false: {"2025-03-26", "2025-06-18", "2025-11-25"}, true: {"2026-07-28"}} {
		d := deploy(t, stateless)
		for _, revision := range revisions {
			t.Run(revision, func(t *testing.T) {
				t.Run("signs in, calls and steps up", func(t *testing.T) { testCalls(t, d, revision) })
				t.Run("streams", func(t *testing.T) { testStreams(t, d, revision) })
				t.Run("is refused", func(t *testing.T) { testRefusals(t, d, revision) })
			})
		}
	}
}

func testCalls(t *testing.T, d *deployment, revision string) {
	d.login.granted.take()
	ctx, session := d.connect(t, revision, nil)
	expect(t, "scopes after the 401", &d.login.granted, "orders.read")

	// The gate sees no replies, so the forbidden tool is listed too.
	if list, err := session.ListTools(ctx, nil); err != nil || len(list.Tools) != 4 {
		t.Fatalf("ListTools = %+v, %v", list, err)
	}
	result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "find_order"})
	if err != nil {
		t.Fatal(err)
	}
	if text, _ := result.Content[0].(*mcp.TextContent); text == nil || text.Text != "alice" {
		t.Errorf("the tool saw the user %+v", text)
	}
	expect(t, "scopes after a lookup", &d.login.granted)

	if _, err := session.CallTool(ctx, refund(100)); err != nil {
		t.Fatal(err)
	}
	expect(t, "scopes after the 403", &d.login.granted, "orders.read orders.refund")
	expect(t, "tools run", &d.server.ran, "find_order", "refund")

	if err := errors.Join(
		getPrompt(ctx, session, "draft_reply"),
		complete(ctx, session, "draft_reply"),
		readResource(ctx, session, "file:///manuals/returns.md"),
		session.Close(),
	); err != nil {
		t.Error(err)
	}
}

func testStreams(t *testing.T, d *deployment, revision string) {
	const manual = "file:///manuals/returns.md"
	var updates journal
	ctx, session := d.connect(t, revision, &mcp.ClientOptions{
		// The tool ends only once its progress has arrived, so a buffered reply would never come.
		ProgressNotificationHandler: func(context.Context, *mcp.ProgressNotificationClientRequest) { d.server.proceed <- struct{}{} },
		ResourceUpdatedHandler:      func(_ context.Context, r *mcp.ResourceUpdatedNotificationRequest) { updates.add(r.Params.URI) },
	})
	if _, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "track_parcel", Meta: mcp.Meta{"progressToken": "p"}}); err != nil {
		t.Fatal(err)
	}
	expect(t, "tools run", &d.server.ran, "track_parcel")

	// These come on the GET stream, or since 2026 on that of subscriptions/listen.
	if err := session.Subscribe(ctx, &mcp.SubscribeParams{URI: manual}); err != nil {
		t.Fatal(err)
	}
	rig.Eventually(t, "an update from the server", func() bool {
		return d.server.ResourceUpdated(ctx, &mcp.ResourceUpdatedNotificationParams{URI: manual}) == nil &&
			slices.Contains(updates.take(), manual)
	})
}

func testRefusals(t *testing.T, d *deployment, revision string) {
	type action func(context.Context, *mcp.ClientSession) error
	call := func(params *mcp.CallToolParams) action {
		return func(ctx context.Context, s *mcp.ClientSession) error {
			_, err := s.CallTool(ctx, params)
			return err
		}
	}
	for name, act := range map[string]action{
		"a tool":       call(&mcp.CallToolParams{Name: "delete_customer"}),
		"an argument":  call(refund(101)),
		"a prompt":     func(ctx context.Context, s *mcp.ClientSession) error { return getPrompt(ctx, s, "internal_notes") },
		"a completion": func(ctx context.Context, s *mcp.ClientSession) error { return complete(ctx, s, "internal_notes") },
		"a resource": func(ctx context.Context, s *mcp.ClientSession) error {
			return readResource(ctx, s, "file:///payroll.csv")
		},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, session := d.connect(t, revision, nil)
			if _, err := session.CallTool(ctx, refund(1)); err != nil { // from here on no scope is lacking
				t.Fatal(err)
			}
			if err := act(ctx, session); err == nil || !strings.Contains(err.Error(), "Forbidden") {
				t.Errorf("error %v, want Forbidden", err)
			}
			expect(t, "tools run", &d.server.ran, "refund")
		})
	}
}

// The SDK's client gives up its session after a refusal in plain text, but not
// after one that is a JSON-RPC error. The docs offer this rule for that.
func TestSessionOutlivesARefusalWordedAsJSONRPC(t *testing.T) {
	t.Parallel()
	d := deploy(t, false, "    require:\n", `    require:
      - name: refund-limit
        when: mcp.tool.name == "refund"
        expr: mcp.tool.arguments.amount <= 100
        message: '{"jsonrpc":"2.0","id":0,"error":{"code":403,"message":"refunds stop at 100"}}'
`)
	ctx, session := d.connect(t, "2025-11-25", nil)
	if _, err := session.CallTool(ctx, refund(101)); err == nil || !strings.Contains(err.Error(), "refunds stop at 100") {
		t.Errorf("error %v, want the rule's message", err)
	}
	if _, err := session.CallTool(ctx, refund(100)); err != nil {
		t.Errorf("after the rule's message: %v", err)
	}
	if _, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "delete_customer"}); err == nil {
		t.Error("a forbidden tool ran")
	}
	if _, err := session.CallTool(ctx, refund(100)); !errors.Is(err, mcp.ErrConnectionClosed) {
		t.Errorf("after plain text: %v, want a closed connection", err)
	}
	expect(t, "tools run", &d.server.ran, "refund")
}

func getPrompt(ctx context.Context, s *mcp.ClientSession, name string) error {
	_, err := s.GetPrompt(ctx, &mcp.GetPromptParams{Name: name})
	return err
}

func complete(ctx context.Context, s *mcp.ClientSession, prompt string) error {
	_, err := s.Complete(ctx, &mcp.CompleteParams{
		Ref:      &mcp.CompleteReference{Type: "ref/prompt", Name: prompt},
		Argument: mcp.CompleteParamsArgument{Name: "tone"},
	})
	return err
}

func readResource(ctx context.Context, s *mcp.ClientSession, uri string) error {
	_, err := s.ReadResource(ctx, &mcp.ReadResourceParams{URI: uri})
	return err
}
