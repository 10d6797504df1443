package route

import (
	"encoding/hex"
	"path"
	"slices"
	"strings"
)

// maxReadings bounds the work for a path that is encoded over and over. One
// that has more readings is refused.
const maxReadings = 32

// rereadings are what some upstream, or a second proxy before it, does to a path.
var rereadings = [...]func(string) string{dropParameters, decodeAgain, dropQuery, resolve}

var keepEncodedSlashes = strings.NewReplacer("%2F", "%252F", "%2f", "%252F")

// otherReadings returns every path that upstreams could make of the target's,
// by any sequence of rereadings. It refuses a path in which they uncover a dot
// segment, even within one policy: that would mislead a rule on request.path.
func (t *Target) otherReadings() ([]string, error) {
	if !t.EncodedSlash && !strings.ContainsAny(t.Path, ";%?#") {
		return nil, nil
	}
	readings := []string{t.Path}
	if t.EncodedSlash {
		readings = append(readings, strings.TrimSuffix(decodeAgain(keepEncodedSlashes.Replace(t.rawPath)), "/"))
	}
	for i := 0; i < len(readings); i++ {
		if slices.ContainsFunc(strings.FieldsFunc(readings[i], isSlash), isDotSegment) {
			return nil, errDotSegment
		}
		for _, reread := range rereadings {
			if reading := reread(readings[i]); !slices.Contains(readings, reading) {
				readings = append(readings, reading)
			}
		}
		if len(readings) > maxReadings {
			return nil, errAmbiguous
		}
	}
	return readings[1:], nil
}

func isSlash(r rune) bool { return r == '/' || r == '\\' }

func isDotSegment(segment string) bool {
	name, _, _ := strings.Cut(segment, ";")
	return name == "." || name == ".."
}

func dropParameters(p string) string {
	segments := strings.Split(p, "/")
	for i, segment := range segments {
		segments[i], _, _ = strings.Cut(segment, ";")
	}
	return strings.Join(segments, "/")
}

// decodeAgain decodes the valid escapes and leaves the others.
func decodeAgain(p string) string {
	decoded := make([]byte, 0, len(p))
	for i := 0; i < len(p); i++ {
		if p[i] == '%' && i+2 < len(p) {
			if next, err := hex.AppendDecode(decoded, []byte(p[i+1:i+3])); err == nil {
				decoded = next
				i += 2
				continue
			}
		}
		decoded = append(decoded, p[i])
	}
	return string(decoded)
}

// dropQuery is the reading of one that parses a decoded path as a URL, or as a C string.
func dropQuery(p string) string {
	if end := strings.IndexAny(p, "?#\x00"); end >= 0 {
		return p[:end]
	}
	return p
}

// resolve merges the slashes that another rereading uncovered.
func resolve(p string) string {
	return path.Clean(strings.ReplaceAll(p, `\`, "/"))
}

// fold maps all spellings that a case-blind upstream takes as equal to one.
// The way through upper case catches letters such as ſ and ı.
func fold(p string) string {
	if !strings.ContainsFunc(p, func(r rune) bool { return r > 'z' || 'A' <= r && r <= 'Z' }) {
		return p
	}
	return strings.ToLower(strings.ToUpper(p))
}
