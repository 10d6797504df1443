package mcp

import (
	"errors"
	"strconv"
	"strings"

	"github.com/actgate/actgate/pkg/internal/jsonrpc"
)

const (
	maxURI       = 8 << 10
	maxDecodings = 3
)

var (
	errDotSegment = errors.New("the resource URI has a dot segment")
	errURIEscapes = errors.New("the resource URI hides a control character, or is percent-encoded too many times over")
)

// checkURI refuses a URI that starts with one prefix and may resolve outside it,
// whether the server decodes it never, once or again.
func checkURI(uri string) error {
	if err := jsonrpc.CheckName("the resource URI", uri, maxURI); err != nil {
		return err
	}
	for range maxDecodings + 1 {
		if strings.ContainsFunc(uri, func(r rune) bool { return r < ' ' }) {
			break
		}
		if hasDotSegment(uri) {
			return errDotSegment
		}
		decoded := unescape(uri)
		if decoded == uri {
			return nil
		}
		uri = decoded
	}
	return errURIEscapes
}

func hasDotSegment(uri string) bool {
	endsSegment := func(r rune) bool { return strings.ContainsRune(`/\:;?#`, r) }
	for segment := range strings.FieldsFuncSeq(uri, endsSegment) {
		// Windows drops the spaces that end a file's name.
		if segment = strings.TrimRight(segment, " "); segment == "." || segment == ".." {
			return true
		}
	}
	return false
}

// unescape decodes the valid escapes and keeps the rest, as Python and browsers
// do. With url.PathUnescape, one bad escape would hide all the others.
func unescape(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	decoded := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+2 < len(text) {
			if value, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c = byte(value)
				i += 2
			}
		}
		decoded = append(decoded, c)
	}
	return string(decoded)
}
