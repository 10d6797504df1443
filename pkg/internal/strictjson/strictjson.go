// Package strictjson reads JSON that every other reader would read the same
// way, and refuses the rest. Its errors never quote the input.
package strictjson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how deep objects and arrays may nest.
const MaxDepth = 64

var (
	errSyntax    = errors.New("not valid JSON in UTF-8")
	errRepeated  = errors.New("a JSON object repeats a key")
	errTrailing  = errors.New("data follows the JSON value")
	errTooDeep   = fmt.Errorf("JSON is nested more than %d deep", MaxDepth)
	errRange     = errors.New("a JSON number is out of range")
	errNotObject = errors.New("not a JSON object")
)

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

// Decode reads exactly one JSON value as nil, bool, string, int64, uint64,
// float64, []any or map[string]any. An integer too large for 64 bits becomes
// the string of its digits, since a float would round it.
func Decode(data []byte) (any, error) {
	decoder, _ := decoders.Get().(*jsontext.Decoder)
	defer decoders.Put(decoder)
	decoder.Reset(bytes.NewBuffer(data))

	value, err := readValue(decoder)
	if err != nil {
		return nil, err
	}
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errTrailing
	}
	return value, nil
}

// DecodeObject is Decode for a value that must be an object.
func DecodeObject(data []byte) (map[string]any, error) {
	value, err := Decode(data)
	if err != nil {
		return nil, err
	}
	object, ok := value.(map[string]any)
	if !ok {
		return nil, errNotObject
	}
	return object, nil
}

func readValue(decoder *jsontext.Decoder) (any, error) {
	token, err := readToken(decoder)
	if err != nil {
		return nil, err
	}
	switch token.Kind() {
	case '{':
		return readObject(decoder)
	case '[':
		return readArray(decoder)
	case '"':
		return token.String(), nil
	case '0':
		return number(token.String())
	case 't', 'f':
		return token.Bool(), nil
	default:
		return nil, nil
	}
}

func readObject(decoder *jsontext.Decoder) (any, error) {
	object := map[string]any{}
	for {
		token, err := readToken(decoder)
		if err != nil || token.Kind() == '}' {
			return object, err
		}
		key := token.String()
		if object[key], err = readValue(decoder); err != nil {
			return nil, err
		}
	}
}

func readArray(decoder *jsontext.Decoder) (any, error) {
	array := []any{}
	for decoder.PeekKind() != ']' {
		item, err := readValue(decoder)
		if err != nil {
			return nil, err
		}
		array = append(array, item)
	}
	_, err := readToken(decoder)
	return array, err
}

func readToken(decoder *jsontext.Decoder) (jsontext.Token, error) {
	token, err := decoder.ReadToken()
	switch {
	case errors.Is(err, jsontext.ErrDuplicateName):
		return token, errRepeated
	case err != nil:
		return token, errSyntax
	case decoder.StackDepth() > MaxDepth:
		return token, errTooDeep
	}
	return token, nil
}

func number(text string) (any, error) {
	if strings.ContainsAny(text, ".eE") {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return nil, errRange
		}
		return value, nil
	}
	if value, err := strconv.ParseInt(text, 10, 64); err == nil {
		return value, nil
	}
	if value, err := strconv.ParseUint(text, 10, 64); err == nil {
		return value, nil
	}
	return text, nil
}
