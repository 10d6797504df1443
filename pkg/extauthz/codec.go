package extauthz

import (
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/way/wire"
)

// codec leaves the gate's messages to package wire. All others go to the usual codec.
type codec struct {
	encoding.CodecV2
}

func newCodec() codec { return codec{encoding.GetCodecV2(proto.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	switch v := v.(type) {
	case *check.Decision:
		buffer := answers.Get(0)
		*buffer = appendResponse(*buffer, v)
		return mem.BufferSlice{mem.NewBuffer(buffer, &answers)}, nil
	case wire.Message:
		return mem.BufferSlice{mem.SliceBuffer(v)}, nil
	default:
		return c.CodecV2.Marshal(v)
	}
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	if message, ok := v.(*wire.Message); ok {
		*message = data.Materialize()
		return nil
	}
	return c.CodecV2.Unmarshal(data, v)
}
