package extauthz

import (
	"iter"
	"slices"
	"unsafe"

	"google.golang.org/protobuf/encoding/protowire"
)

// reader walks protobuf messages, and remembers whether any was malformed.
type reader struct {
	failed bool
}

// fields yields the number and content of each string or message field. A
// varint comes under its negated number, so that neither is taken for the other.
func (r *reader) fields(message []byte) iter.Seq2[protowire.Number, []byte] {
	return func(yield func(protowire.Number, []byte) bool) {
		for len(message) > 0 && !r.failed {
			number, value, size := nextField(message)
			if size < 0 {
				r.failed = true
				return
			}
			if !yield(number, value) {
				return
			}
			message = message[size:]
		}
	}
}

// nextField returns a negative size for a malformed field, and number 0 for one
// of a type that no check needs.
func nextField(message []byte) (number protowire.Number, value []byte, size int) {
	number, kind, tagSize := protowire.ConsumeTag(message)
	if tagSize < 0 {
		return 0, nil, tagSize
	}
	if value = message[tagSize:]; kind == protowire.BytesType {
		value, size = protowire.ConsumeBytes(value)
	} else {
		size = protowire.ConsumeFieldValue(number, kind, value)
		if number = -number; kind != protowire.VarintType {
			number = 0
		}
	}
	if size < 0 {
		return 0, nil, size
	}
	return number, value, tagSize + size
}

// text views bytes as a string, which saves a copy of every header and body.
func text(value []byte) string {
	return unsafe.String(unsafe.SliceData(value), len(value))
}

func integer(value []byte) int64 {
	n, _ := protowire.ConsumeVarint(value)
	return int64(n)
}

// writer builds a protobuf message.
type writer struct {
	wire []byte
}

func (w *writer) text(number protowire.Number, value string) {
	w.wire = protowire.AppendString(protowire.AppendTag(w.wire, number, protowire.BytesType), value)
}

func (w *writer) integer(number protowire.Number, value int) {
	w.wire = protowire.AppendVarint(protowire.AppendTag(w.wire, number, protowire.VarintType), uint64(value))
}

// message writes what fill writes as a nested message.
func (w *writer) message(number protowire.Number, fill func()) {
	// One byte holds most lengths; the content moves up for a longer one.
	w.wire = append(protowire.AppendTag(w.wire, number, protowire.BytesType), 0)
	start := len(w.wire)
	fill()
	var buffer [10]byte
	length := protowire.AppendVarint(buffer[:0], uint64(len(w.wire)-start))
	w.wire[start-1] = length[0]
	w.wire = slices.Insert(w.wire, start, length[1:]...)
}
