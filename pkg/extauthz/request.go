package extauthz

import (
	"cmp"
	"strings"

	"github.com/actgate/actgate/pkg/check"
)

// maxEntries bounds the headers of a check, and its context extensions. Envoy
// takes 100 headers by default.
const maxEntries = 4096

// requestDecoder fills a Request from an envoy.service.auth.v3.CheckRequest.
// Each method reads the message that it is named after, by field number.
type requestDecoder struct {
	reader
	request       *check.Request
	body, rawBody string
}

// decodeRequest reports whether wire was readable. The request's strings point
// into wire, which must never change afterwards.
func decodeRequest(wire []byte, request *check.Request) bool {
	request.Headers = make(check.Headers, 0, 16)
	d := requestDecoder{request: request}
	for number, value := range d.fields(wire) {
		if number == 1 {
			d.attributeContext(value)
		}
	}
	request.Body = cmp.Or(d.rawBody, d.body)
	// Envoy's own id only numbers the stream; this one is in its access log.
	request.ID = cmp.Or(request.Headers.Get("x-request-id"), request.ID)
	return !d.failed
}

func (d *requestDecoder) attributeContext(message []byte) {
	for number, value := range d.fields(message) {
		switch number {
		case 1:
			d.peer(value, &d.request.Source)
		case 2:
			d.peer(value, &d.request.Destination)
		case 4: // request
			for number, value := range d.fields(value) {
				if number == 2 {
					d.httpRequest(value)
				}
			}
		case 10:
			d.contextExtension(value)
		}
	}
}

func (d *requestDecoder) peer(message []byte, peer *check.Peer) {
	for number, value := range d.fields(message) {
		switch number {
		case 1:
			d.address(value, peer)
		case 4:
			peer.Principal = text(value)
		case 5:
			peer.Certificate = text(value)
		}
	}
}

func (d *requestDecoder) address(message []byte, peer *check.Peer) {
	for number, value := range d.fields(message) {
		switch number {
		case 1: // socket_address
			for number, value := range d.fields(value) {
				if number == 2 {
					peer.Address = text(value)
				}
			}
		case 2, 3: // a pipe or an internal address takes its place
			peer.Address = ""
		}
	}
}

func (d *requestDecoder) httpRequest(message []byte) {
	r := d.request
	for number, value := range d.fields(message) {
		switch number {
		case 1:
			r.ID = text(value)
		case 2:
			r.Method = text(value)
		case 3: // headers
			name, value, _ := d.entry(value)
			d.addHeader(name, value)
		case 4:
			r.Path = text(value)
		case 5:
			r.Host = text(value)
		case 6:
			r.Scheme = text(value)
		case -9:
			r.BodySize = integer(value)
		case 11:
			d.body = text(value)
		case 12:
			d.rawBody = text(value)
		case 13:
			d.headerMap(value)
		}
	}
}

func (d *requestDecoder) headerMap(message []byte) {
	for number, value := range d.fields(message) {
		if number == 1 {
			name, value, rawValue := d.entry(value)
			d.addHeader(name, cmp.Or(rawValue, value))
		}
	}
}

func (d *requestDecoder) addHeader(name, value string) {
	if len(d.request.Headers) == maxEntries {
		d.failed = true
		return
	}
	d.request.Headers = append(d.request.Headers, check.Header{Name: strings.ToLower(name), Value: value})
}

func (d *requestDecoder) contextExtension(message []byte) {
	switch len(d.request.Context) {
	case 0:
		d.request.Context = map[string]string{}
	case maxEntries:
		d.failed = true
	}
	name, value, _ := d.entry(message)
	d.request.Context[name] = value
}

// entry reads a map entry or a HeaderValue, which adds raw_value to the same shape.
func (d *requestDecoder) entry(message []byte) (key, value, rawValue string) {
	for number, field := range d.fields(message) {
		switch number {
		case 1:
			key = text(field)
		case 2:
			value = text(field)
		case 3:
			rawValue = text(field)
		}
	}
	return key, value, rawValue
}
