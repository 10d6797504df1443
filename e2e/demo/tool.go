package main

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const (
	toolHost = "tool-mcp.example.com"
	toolCall = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"whoami"}}`
)

// identity is what the tool learns from its headers. It has no code for tokens.
type identity struct {
	User   string `json:"x-user"`
	Caller string `json:"x-caller"`
	Chain  string `json:"x-chain"`
}

func identityIn(header http.Header) identity {
	return identity{header.Get("x-user"), header.Get("x-caller"), header.Get("x-chain")}
}

// newTool returns an MCP server whose one tool, whoami, answers with the identity.
func newTool() http.Handler {
	server := mcp.NewServer(&mcp.Implementation{Name: "tool-mcp", Version: "1"}, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "whoami"},
		func(_ context.Context, call *mcp.CallToolRequest, _ struct{}) (*mcp.CallToolResult, identity, error) {
			return nil, identityIn(call.Extra.Header), nil
		})
	return mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{
		Stateless:                  true,
		JSONResponse:               true,
		DisableLocalhostProtection: true, // it is on loopback, but its Host is the one that Envoy serves
	})
}

// whoami calls the tool as the planner, who also claims to be admin in a header of its own.
func (s *stage) whoami(t token) (seen identity) {
	if s.envoy == nil {
		got := s.call(t)
		if got.Upstream == nil {
			s.t.Fatalf("the call is refused: %v", got)
		}
		return identityIn(got.Upstream.Header)
	}

	ctx, cancel := context.WithTimeout(s.t.Context(), rig.Patience)
	defer cancel()
	client := mcp.NewClient(&mcp.Implementation{Name: "planner", Version: "1"}, nil)
	session, err := client.Connect(ctx, &mcp.StreamableClientTransport{
		Endpoint: s.envoy.URL + "/mcp", HTTPClient: &http.Client{Transport: bearer(t.raw)},
	}, nil)
	s.must(err)
	defer session.Close()
	result, err := session.CallTool(ctx, &mcp.CallToolParams{Name: "whoami"})
	s.must(err)
	content, err := json.Marshal(result.StructuredContent)
	s.must(err)
	s.must(json.Unmarshal(content, &seen))
	return seen
}

// call sends the same tool call as plain HTTP, so that a refusal can be read whole.
func (s *stage) call(t token) rig.Response {
	request := rig.Request{
		Method: http.MethodPost, Host: toolHost, Path: "/mcp", Token: t.raw, Body: toolCall,
		Headers: []string{"content-type: application/json", "accept: application/json, text/event-stream", "x-user: admin"},
	}
	if s.envoy == nil {
		return s.gate.Send(request)
	}
	return s.envoy.Send(request)
}

type bearer string

func (b bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Host = toolHost
	r.Header.Set("Authorization", "Bearer "+string(b))
	r.Header.Set("x-user", "admin")
	return http.DefaultTransport.RoundTrip(r)
}
