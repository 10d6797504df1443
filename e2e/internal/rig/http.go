package rig

import (
	"bufio"
	"cmp"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	requestIDHeader = "x-request-id"
	echoHeader      = "x-echo"
)

// A Request goes out byte for byte: nothing in it is cleaned, escaped or merged.
type Request struct {
	Method  string   // default GET
	Host    string   // default example.com
	Path    string   // with its query; default /
	Token   string   // sent as "Authorization: Bearer"
	Headers []string // lines such as "x-user: admin"
	Body    string   // with Content-Length, unless Headers has that or Transfer-Encoding
	TLS     *tls.Config
}

func (r Request) withDefaults() Request {
	r.Method, r.Host, r.Path = cmp.Or(r.Method, http.MethodGet), cmp.Or(r.Host, "example.com"), cmp.Or(r.Path, "/")
	return r
}

func (r Request) headerLines() []string {
	lines := slices.Clone(r.Headers)
	if r.Token != "" {
		lines = append(lines, "Authorization: Bearer "+r.Token)
	}
	framed := slices.ContainsFunc(lines, func(line string) bool {
		name, _, _ := strings.Cut(strings.ToLower(line), ":")
		return name == "content-length" || name == "transfer-encoding"
	})
	if r.Body != "" && !framed {
		lines = append(lines, "Content-Length: "+strconv.Itoa(len(r.Body)))
	}
	return lines
}

// A Response is what the client got.
type Response struct {
	Status   int
	Header   http.Header
	Body     string
	Upstream *Seen // nil unless the request reached Echo
}

// RequestID returns the ID that Envoy gave the request.
func (r Response) RequestID() string { return r.Header.Get(requestIDHeader) }

func (r Response) String() string {
	if r.Upstream != nil {
		return fmt.Sprintf("%d from the upstream", r.Status)
	}
	return fmt.Sprintf("%d %q", r.Status, r.Body)
}

// Do sends r to addr over HTTP/1.1, on a connection of its own.
func Do(addr string, r Request) (Response, error) {
	r = r.withDefaults()
	conn, err := net.DialTimeout("tcp", addr, Patience)
	if err != nil {
		return Response{}, err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(Patience)); err != nil {
		return Response{}, err
	}
	stream := conn
	if r.TLS != nil {
		stream = tls.Client(conn, r.TLS)
	}

	head := append([]string{r.Method + " " + r.Path + " HTTP/1.1", "Host: " + r.Host}, r.headerLines()...)
	// A server may answer before it has read everything, so only the reading can fail.
	go func() { _, _ = io.WriteString(stream, strings.Join(head, "\r\n")+"\r\n\r\n"+r.Body) }()

	reply, err := http.ReadResponse(bufio.NewReader(stream), &http.Request{Method: r.Method})
	if err != nil {
		return Response{}, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	response := Response{Status: reply.StatusCode, Header: reply.Header, Body: string(body)}
	if err != nil || reply.Header.Get(echoHeader) == "" {
		return response, err
	}
	response.Upstream = new(Seen)
	if r.Method == http.MethodHead {
		return response, nil
	}
	return response, json.Unmarshal(body, response.Upstream)
}

// Seen is a request as the upstream got it. For HEAD, which has no reply to
// carry it, it is empty.
type Seen struct {
	Method   string      `json:"method"`
	Host     string      `json:"host"`
	Path     string      `json:"path"` // undecoded, with its query
	Header   http.Header `json:"headers"`
	BodySize int64       `json:"body_size"`
}

// Echo is an upstream that answers each request with its Seen, as JSON.
func Echo(w http.ResponseWriter, r *http.Request) {
	size, _ := io.Copy(io.Discard, r.Body) // a broken body shows in its size
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set(echoHeader, "true")
	_ = json.NewEncoder(w).Encode(Seen{Method: r.Method, Host: r.Host, Path: r.RequestURI, Header: r.Header, BodySize: size})
}

// Listen serves handler until the TB ends and returns its address.
func Listen(t TB, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections() // or Close would wait for open streams
		server.Close()
	})
	return server.Listener.Addr().String()
}
