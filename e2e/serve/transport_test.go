package serve_test

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func replace(t *testing.T, path, with string) {
	t.Helper()
	data, err := os.ReadFile(with)
	must(t, err)
	rig.WriteFile(t, path, string(data))
}

func TestMutualTLSFollowsItsFiles(t *testing.T) {
	t.Parallel()
	s, oldCA, newCA := newSite(t), rig.NewCA(t), rig.NewCA(t)
	server := oldCA.Issue("spiffe://example.com/actgate")
	oldClient, newClient := oldCA.Issue("spiffe://example.com/envoy"), newCA.Issue("spiffe://example.com/envoy")
	gate := rig.Serve(t, s.config, "--tls-cert", server.CertFile, "--tls-key", server.KeyFile, "--tls-client-ca", oldCA.CertFile)

	request := rig.Request{Token: s.token}.Check()
	answers := func(conn *grpc.ClientConn) bool {
		answer, err := rig.Check(t.Context(), conn, request)
		return err == nil && answer.GetOkResponse() != nil
	}
	dial := func(config *tls.Config) *grpc.ClientConn {
		return rig.Dial(t, gate.GRPCAddr, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	}
	established := dial(oldCA.Client(oldClient))
	if !answers(established) {
		t.Fatal("a good client was refused")
	}
	if answers(gate.Conn) || answers(dial(oldCA.Client(nil))) || answers(dial(oldCA.Client(newClient))) {
		t.Fatal("a client got in without TLS, without a certificate, or with another CA's")
	}
	gate.AwaitLog("TLS handshake failed")

	next := newCA.Issue("spiffe://example.com/actgate")
	replace(t, server.CertFile, next.CertFile)
	gate.AwaitLog("TLS files not reloaded")
	if !answers(dial(oldCA.Client(oldClient))) {
		t.Error("a certificate without its key replaced the good pair")
	}

	replace(t, server.KeyFile, next.KeyFile)
	replace(t, oldCA.CertFile, newCA.CertFile)
	gate.Await("the new certificates", func() bool { return answers(dial(newCA.Client(newClient))) })
	if answers(dial(newCA.Client(oldClient))) || !answers(established) {
		t.Error("want the old CA refused on new connections, and the old connection kept")
	}
}

func TestEnvoyReachesTheGateOverMutualTLS(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	s, ca := newSite(t), rig.NewCA(t)
	server, client := ca.Issue("spiffe://example.com/actgate"), ca.Issue("spiffe://example.com/envoy")
	gate := rig.Serve(t, s.config, "--tls-cert", server.CertFile, "--tls-key", server.KeyFile, "--tls-client-ca", ca.CertFile)
	file := func(path string) rig.Object { return rig.Object{"filename": path} }
	envoy := rig.StartEnvoy(t, gate.GRPCAddr, func(c *rig.EnvoyConfig) {
		c.GateCluster["transport_socket"] = rig.Object{"name": "envoy.transport_sockets.tls", "typed_config": rig.Object{
			"@type": "type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext",
			"common_tls_context": rig.Object{
				"alpn_protocols":   []string{"h2"},
				"tls_certificates": []rig.Object{{"certificate_chain": file(client.CertFile), "private_key": file(client.KeyFile)}},
				"validation_context": rig.Object{
					"trusted_ca":                    file(ca.CertFile),
					"match_typed_subject_alt_names": []rig.Object{{"san_type": "DNS", "matcher": rig.Object{"exact": "localhost"}}},
				},
			},
		}}
	})
	wantStatus(t, envoy.Send(rig.Request{Token: s.token}), 200)
}

func TestBadTLSFilesStopTheStart(t *testing.T) {
	t.Parallel()
	s, ca := newSite(t), rig.NewCA(t)
	one, other := ca.Issue("spiffe://example.com/one"), ca.Issue("spiffe://example.com/other")
	for want, files := range map[string][3]string{
		"does not match":           {one.CertFile, other.KeyFile, ca.CertFile},
		"may have been switched":   {one.KeyFile, one.CertFile, ca.CertFile},
		"holds no PEM certificate": {one.CertFile, one.KeyFile, s.config},
		"absent.pem":               {one.CertFile, one.KeyFile, filepath.Join(t.TempDir(), "absent.pem")},
	} {
		got := rig.Run(t, "serve", "--config", s.config, "--grpc-addr", "127.0.0.1:0", "--admin-addr", "127.0.0.1:0",
			"--tls-cert", files[0], "--tls-key", files[1], "--tls-client-ca", files[2])
		if got.Status != 1 || !strings.Contains(got.Stderr, want) {
			t.Errorf("got %+v, want status 1 and %q", got, want)
		}
	}
}

func TestEnvoyReachesTheGateOverAUnixSocket(t *testing.T) {
	t.Parallel()
	rig.NeedEnvoy(t)
	dir, err := os.MkdirTemp("", "actgate") //nolint:usetesting // t.TempDir's name is too long for a socket
	must(t, err)
	defer os.RemoveAll(dir)
	s, socket := newSite(t), filepath.Join(dir, "gate.sock")

	crashed := rig.Launch(t, rig.GateSpec{Config: s.config, GRPCAddr: "unix:" + socket})
	crashed.Kill()
	gate := crashed.Restart()
	wantStatus(t, rig.StartEnvoy(t, gate.GRPCAddr).Send(rig.Request{Token: s.token}), 200)

	gate.Stop()
	if _, err := os.Lstat(socket); !os.IsNotExist(err) {
		t.Errorf("the socket was left behind: %v", err)
	}
}

func TestReflectionAndPprofAreOptIn(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	reflects := func(gate *rig.Gate) bool {
		stream, err := reflectionpb.NewServerReflectionClient(gate.Conn).ServerReflectionInfo(t.Context())
		must(t, err)
		_ = stream.Send(&reflectionpb.ServerReflectionRequest{ // Recv reports a failure
			MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: "envoy.service.auth.v3.Authorization"},
		})
		answer, err := stream.Recv()
		return err == nil && slices.ContainsFunc(answer.GetFileDescriptorResponse().GetFileDescriptorProto(), func(file []byte) bool {
			return strings.Contains(string(file), "CheckRequest")
		})
	}
	for on, gate := range map[bool]*rig.Gate{
		false: s.launch(t, nil),
		true:  s.launch(t, env("ACTGATE_REFLECTION=true"), "--pprof"),
	} {
		if status, _ := gate.Admin("/debug/pprof/"); (status == 200) != on || reflects(gate) != on {
			t.Errorf("turned on: %v; but pprof answers %d and reflection %v", on, status, reflects(gate))
		}
	}
}
