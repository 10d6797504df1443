package extauthz_test

import (
	"context"
	"net"
	"net/http"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/extauthz"
)

// byMethod allows GET, refuses a check with no HTTP part, and panics at the rest.
type byMethod struct{}

func (byMethod) Check(_ context.Context, r *check.Request) check.Decision {
	switch r.Method {
	case http.MethodGet:
		return check.Decision{Allowed: true}
	case "":
		return check.Decision{Status: 400}
	}
	panic(r.Method)
}

func TestFailuresAreDenialsAndNotErrors(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	intercepted := make(chan string, 3)
	server := extauthz.NewServer(byMethod{}, grpc.UnaryInterceptor(
		func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
			intercepted <- request.(*check.Request).Method
			return next(ctx, request)
		}))
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()

	withMethod := func(method string) *authv3.CheckRequest {
		return &authv3.CheckRequest{Attributes: &authv3.AttributeContext{Request: &authv3.AttributeContext_Request{
			Http: &authv3.AttributeContext_HttpRequest{Method: method},
		}}}
	}
	for _, tc := range []struct {
		method  string
		message any
		status  int
	}{
		{"GET", withMethod("GET"), 0},
		{"PUT", withMethod("PUT"), 500},
		{"", wrapperspb.Bytes([]byte("\x22\x07\x12\x05\x12\x03GET\xff")), 400}, // a GET, and then garbage
	} {
		reply := new(authv3.CheckResponse)
		if err := conn.Invoke(t.Context(), authv3.Authorization_Check_FullMethodName, tc.message, reply); err != nil {
			t.Fatal(err)
		}
		status, method := int(reply.GetDeniedResponse().GetStatus().GetCode()), <-intercepted
		if status != tc.status || (reply.GetStatus().GetCode() == 0) != (status == 0) || method != tc.method {
			t.Errorf("%q, intercepted as %q: got %v", tc.method, method, reply)
		}
	}
}
