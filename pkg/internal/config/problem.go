package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

const (
	maxRecorded     = 2000
	maxShown        = 200
	maxMessageRunes = 2000
	excerptRunes    = 160 // of a source line; minified JSON is all one line
)

// secrets match, as their group, what a source line must not give away.
var secrets = []*regexp.Regexp{
	regexp.MustCompile(`://[^/:@\s]*:(\S+)@`),
	regexp.MustCompile(`\beyJ[\w-]+\.([\w.-]+)`),
	regexp.MustCompile(`(?i)(?:secret|password)(?:": *|: +|=)("[^"]*"|'[^']*'|[^\s,}]+)`),
}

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
	var line []rune
	for i, p := range problems[:min(len(problems), maxShown)] {
		parts = append(parts, p.headline())
		if p.line == 0 {
			continue
		}
		if i == 0 || p.file != problems[i-1].file || p.line != problems[i-1].line {
			line = printable(p.file.sourceLine(p.line))
		}
		parts = append(parts, excerpt(line, p.position))
	}
	if len(problems) > maxShown {
		parts = append(parts, fmt.Sprintf("and more; these are the first %d problems", maxShown))
	}
	return errors.New(strings.Join(parts, "\n"))
}

func (p problem) headline() string {
	message := printable(p.file.label(p.position) + ": " + p.message)
	if len(message) > maxMessageRunes {
		message = append(message[:maxMessageRunes], '…')
	}
	return string(message)
}

// excerpt shows a source line, and under it a caret.
func excerpt(line []rune, at position) string {
	caret := min(at.column-1, len(line))
	before, after := line[:caret], line[caret:]
	if len(line) > excerptRunes && len(before) > excerptRunes/2 {
		before = slices.Concat([]rune("…"), before[len(before)-excerptRunes/2:])
	}
	if room := excerptRunes - len(before); len(after) > room {
		after = slices.Concat(after[:room], []rune("…"))
	}
	source := strings.TrimRight(fmt.Sprintf("%5d | %s%s", at.line, string(before), string(after)), " ")
	return fmt.Sprintf("%s\n%*s| %*s^", source, strings.Index(source, "|"), "", cells(before), "")
}

// printable makes text safe for a terminal or a log. It maps rune to rune, so columns hold.
func printable(text string) []rune {
	for _, secret := range secrets {
		text = secret.ReplaceAllStringFunc(text, func(match string) string {
			group := secret.FindStringSubmatchIndex(match)[2:]
			return match[:group[0]] + strings.Repeat("*", utf8.RuneCountInString(match[group[0]:group[1]])) + match[group[1]:]
		})
	}
	runes := []rune(text)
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
