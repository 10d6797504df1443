package rig

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// Dial returns a plain-text gRPC connection, closed when the TB ends.
func Dial(t TB, addr string, options ...grpc.DialOption) *grpc.ClientConn {
	t.Helper()
	conn, err := grpc.NewClient(addr, append([]grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}, options...)...)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// Check makes one ext_authz call.
func Check(ctx context.Context, conn *grpc.ClientConn, request *authv3.CheckRequest) (*authv3.CheckResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	return authv3.NewAuthorizationClient(conn).Check(ctx, request)
}

// Check returns r as Envoy would present it, with headers in the map form.
func (r Request) Check() *authv3.CheckRequest {
	r = r.withDefaults()
	id := rand.Text()
	headers := map[string]string{":authority": r.Host, ":method": r.Method, ":path": r.Path, ":scheme": "http", requestIDHeader: id}
	for _, line := range r.headerLines() {
		name, value, _ := strings.Cut(line, ":")
		name, value = strings.ToLower(name), strings.TrimSpace(value)
		if earlier, repeated := headers[name]; repeated && name != requestIDHeader {
			value = earlier + "," + value
		}
		headers[name] = value
	}
	if r.Body != "" {
		headers["x-envoy-auth-partial-body"] = "false"
	}
	return &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Request: &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{
			Id: headers[requestIDHeader], Method: r.Method, Scheme: "http", Host: r.Host, Path: r.Path, Protocol: "HTTP/1.1",
			Headers: headers, RawBody: []byte(r.Body), Size: int64(len(r.Body)),
		}},
	}}
}

// applyAnswer follows Envoy: only the status code decides, and headers are set before others are removed.
func applyAnswer(request *authv3.CheckRequest, answer *authv3.CheckResponse) Response {
	asked := request.GetAttributes().GetRequest().GetHttp()
	response := Response{Header: http.Header{}}
	response.Header.Set(requestIDHeader, asked.GetId())

	if answer.GetStatus().GetCode() != 0 {
		denial := answer.GetDeniedResponse()
		response.Status, response.Body = int(denial.GetStatus().GetCode()), denial.GetBody()
		for _, option := range denial.GetHeaders() {
			response.Header.Set(option.GetHeader().GetKey(), option.GetHeader().GetValue())
		}
		return response
	}

	seen := &Seen{Method: asked.GetMethod(), Host: asked.GetHost(), Path: asked.GetPath(), Header: http.Header{}, BodySize: asked.GetSize()}
	for name, value := range asked.GetHeaders() {
		if !strings.HasPrefix(name, ":") {
			seen.Header.Set(name, value)
		}
	}
	for _, option := range answer.GetOkResponse().GetHeaders() {
		seen.Header.Set(option.GetHeader().GetKey(), option.GetHeader().GetValue())
	}
	for _, name := range answer.GetOkResponse().GetHeadersToRemove() {
		seen.Header.Del(name)
	}
	response.Status, response.Upstream = http.StatusOK, seen
	return response
}
