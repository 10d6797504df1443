package extauthz

import (
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"

	"github.com/actgate/actgate/pkg/check"
)

// codec reads and writes checks straight from and to the wire. The generated
// messages would cost more than the whole decision: they allocate for every
// header and field, used or not. All other messages go to the usual codec.
type codec struct {
	encoding.CodecV2
}

func newCodec() codec { return codec{encoding.GetCodecV2(proto.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if decision, ok := v.(*check.Decision); ok {
		return mem.BufferSlice{mem.SliceBuffer(encodeResponse(decision))}, nil
	}
	return c.CodecV2.Marshal(v)
}

// Unmarshal turns an unreadable check into one without an HTTP part, which is denied.
func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	request, ok := v.(*check.Request)
	if !ok {
		return c.CodecV2.Unmarshal(data, v)
	}
	if !decodeRequest(data.Materialize(), request) {
		*request = check.Request{}
	}
	return nil
}
