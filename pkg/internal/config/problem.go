package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const (
	maxProblems     = 200
	maxMessageRunes = 2000
	excerptRunes    = 160 // of a source line; minified JSON is all one line
)

// secrets matches, as a group, the password in a URL or the signature of a JWT.
var secrets = regexp.MustCompile(`://[^/:@\s]*:(\S+)@|\beyJ[\w-]+\.[\w-]+\.([\w-]+)`)

type problem struct {
	position
	file    *file
	message string
}

func report(problems []problem) error {
	if len(problems) == 0 {
		return nil
	}
	// An anchor used many times would repeat its problems.
	seen := map[problem]bool{}
	problems = slices.DeleteFunc(slices.Clone(problems), func(p problem) bool {
		repeated := seen[p]
		seen[p] = true
		return repeated
	})
	slices.SortStableFunc(problems, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.file.name, b.file.name), cmp.Compare(a.line, b.line), cmp.Compare(a.column, b.column))
	})
	var parts []string
	for _, p := range problems[:min(len(problems), maxProblems)] {
		parts = append(parts, p.String())
	}
	if more := len(problems) - maxProblems; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return errors.New(strings.Join(parts, "\n"))
}

func (p problem) String() string {
	message := printable(p.file.label(p.position) + ": " + p.message)
	if len(message) > maxMessageRunes {
		message = append(message[:maxMessageRunes], '…')
	}
	if p.line == 0 {
		return string(message)
	}
	source, _, _ := strings.Cut(p.file.text[p.file.lineStart(p.line):], "\n")
	line := printable(source)
	before, after := line[:min(p.column-1, len(line))], line[min(p.column-1, len(line)):]
	if len(line) > excerptRunes && len(before) > excerptRunes/2 {
		before = slices.Concat([]rune("…"), before[len(before)-excerptRunes/2:])
	}
	if room := excerptRunes - len(before); len(after) > room {
		after = slices.Concat(after[:room], []rune("…"))
	}
	excerpt := strings.TrimRight(fmt.Sprintf("%5d | %s%s", p.line, string(before), string(after)), " ")
	gutter := strings.Index(excerpt, "|")
	return fmt.Sprintf("%s\n%s\n%*s| %*s^", string(message), excerpt, gutter, "", cells(before), "")
}

// printable makes text safe for a terminal or a log. It maps rune to rune, so columns hold.
func printable(text string) []rune {
	runes := []rune(text)
	for _, match := range secrets.FindAllStringSubmatchIndex(text, -1) {
		start, end := max(match[2], match[4]), max(match[3], match[5])
		first := len([]rune(text[:start]))
		for i := range len([]rune(text[start:end])) {
			runes[first+i] = '*'
		}
	}
	for i, r := range runes {
		switch {
		case r == '\t' || r == '\n':
			runes[i] = ' '
		case !unicode.IsPrint(r):
			runes[i] = unicode.ReplacementChar
		}
	}
	return runes
}

// cells returns how many columns of a terminal the runes fill.
func cells(runes []rune) int {
	n := 0
	for _, r := range runes {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
