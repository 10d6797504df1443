//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"golang.org/x/net/http2/hpack"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/actgate/actgate/e2e/internal/rig"
)

const (
	inFlight       = 64
	grpcPrefixSize = 5 // a compression flag and a length
)

// A protocol is a way to ask whether a request is allowed.
type protocol struct {
	encode  func(rig.Request) message
	http1   bool
	allowed func(status string, body []byte) bool
}

var (
	overGRPC = protocol{encode: encodeCheck, allowed: checkAllowed}
	overHTTP = protocol{encode: encodeGet, allowed: func(status string, _ []byte) bool { return status == "200" }}
)

// load sends n of the requests, in turn.
func (p protocol) load(n int, requests ...rig.Request) load {
	messages := make([]message, len(requests))
	for i, r := range requests {
		messages[i] = p.encode(r)
	}
	return load{requests: n, inFlight: inFlight, http1: p.http1, allowed: p.allowed, message: func(i int) message { return messages[i%len(messages)] }}
}

var checkHeaders = fields(":method: POST", ":scheme: http", ":authority: actgate", ":path: "+authv3.Authorization_Check_FullMethodName,
	"content-type: application/grpc", "te: trailers", "grpc-timeout: 2000m")

// encodeCheck makes the check that a sidecar would.
func encodeCheck(r rig.Request) message {
	check := r.Check()
	check.Attributes.Source = peer("spiffe://cluster.local/ns/agents/sa/planner", 40312)
	check.Attributes.Destination = peer("spiffe://cluster.local/ns/tools/sa/tool-mcp", 8080)
	check.Attributes.Request.Time = timestamppb.Now()
	body, err := proto.MarshalOptions{}.MarshalAppend(make([]byte, grpcPrefixSize), check)
	if err != nil {
		panic(err) // the workload is valid UTF-8
	}
	binary.BigEndian.PutUint32(body[1:], uint32(len(body)-grpcPrefixSize))
	return message{headers: checkHeaders, body: body}
}

func peer(principal string, port uint32) *authv3.AttributeContext_Peer {
	socket := &corev3.SocketAddress{Address: "127.0.0.1", PortSpecifier: &corev3.SocketAddress_PortValue{PortValue: port}}
	return &authv3.AttributeContext_Peer{Principal: principal, Address: &corev3.Address{Address: &corev3.Address_SocketAddress{SocketAddress: socket}}}
}

// statusOK is how both servers begin an allow: with field 1, the status, left empty.
var statusOK = protowire.AppendBytes(protowire.AppendTag(nil, 1, protowire.BytesType), nil)

// checkAllowed reads no more than the status, so that every answer costs the
// load the same. A load that lags leaves its server idle, which then pays to wake up.
func checkAllowed(_ string, reply []byte) bool {
	return len(reply) > grpcPrefixSize && bytes.HasPrefix(reply[grpcPrefixSize:], statusOK)
}

func encodeGet(r rig.Request) message {
	lines := []string{":method: GET", ":scheme: http", ":authority: " + r.Host, ":path: " + r.Path, "authorization: Bearer " + r.Token}
	return message{headers: fields(append(lines, r.Headers...)...)}
}

func fields(lines ...string) []hpack.HeaderField {
	list := make([]hpack.HeaderField, len(lines))
	for i, line := range lines {
		list[i].Name, list[i].Value, _ = strings.Cut(line, ": ")
	}
	return list
}
