package extauthz

import (
	"net/http"

	"google.golang.org/grpc/codes"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/way/wire"
)

// responseEncoder writes an envoy.service.auth.v3.CheckResponse.
type responseEncoder struct {
	wire.Writer
}

func appendResponse(buffer []byte, d *check.Decision) []byte {
	e := responseEncoder{wire.Writer{Bytes: buffer}}
	e.Message(1, func() { // status
		if !d.Allowed {
			e.Integer(1, int(refusalCode(d.Status)))
		}
	})
	if d.Allowed {
		e.Message(3, func() { e.okResponse(d) })
	} else {
		e.Message(2, func() { e.deniedResponse(d) })
	}
	e.Message(4, func() { e.Metadata(d) })
	return e.Bytes
}

// refusalCode is never OK: to a proxy that code alone is an allow.
func refusalCode(status int) codes.Code {
	if status == http.StatusUnauthorized {
		return codes.Unauthenticated
	}
	return codes.PermissionDenied
}

func (e *responseEncoder) okResponse(d *check.Decision) {
	e.headers(d.SetHeaders)
	for _, name := range d.RemoveHeaders {
		e.UTF8(5, name) // headers_to_remove
	}
	for _, name := range d.RemoveQuery {
		e.UTF8(8, name) // query_parameters_to_remove
	}
}

func (e *responseEncoder) deniedResponse(d *check.Decision) {
	e.Message(1, func() { e.Integer(1, d.SentStatus()) })
	e.headers(d.ResponseHeaders)
	e.UTF8(3, d.Body)
}

func (e *responseEncoder) headers(headers check.Headers) {
	for _, header := range headers {
		e.SetHeader(2, header, wire.Value)
	}
}
