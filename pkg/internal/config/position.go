package config

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// A position counts lines and runes from one. The zero position is the whole file.
type position struct{ line, column int }

func startOf(node *yaml.Node) position {
	return position{node.Line, node.Column}
}

func (f *file) label(at position) string {
	if at.line == 0 {
		return f.name
	}
	return fmt.Sprintf("%s:%d:%d", f.name, at.line, at.column)
}

// A cursor walks the source of a file.
type cursor struct {
	position
	rest string
}

func (f *file) cursorAt(at position) cursor {
	c := cursor{position{at.line, 1}, f.text[f.lineStart(at.line):]}
	c.skip(at.column - 1)
	return c
}

func (c *cursor) peek() rune {
	r, _ := utf8.DecodeRuneInString(c.rest)
	return r
}

func (c *cursor) skip(runes int) {
	for ; runes > 0 && c.rest != ""; runes-- {
		r, size := utf8.DecodeRuneInString(c.rest)
		c.rest = c.rest[size:]
		if c.column++; r == '\n' {
			c.position = position{c.line + 1, 1}
		}
	}
}

func (c *cursor) skipWhile(holds func(rune) bool) {
	for c.rest != "" && holds(c.peek()) {
		c.skip(1)
	}
}

// skipProperties moves past blanks, comments, and the anchors or tags that start with one of marks.
func (c *cursor) skipProperties(marks string) {
	for {
		switch r := c.peek(); {
		case unicode.IsSpace(r):
			c.skip(1)
		case r == '#':
			c.skipWhile(inLine)
		case strings.ContainsRune(marks, r):
			c.skipWhile(visible)
		default:
			return
		}
	}
}

func inLine(r rune) bool  { return r != '\n' }
func visible(r rune) bool { return !unicode.IsSpace(r) }

// within finds a rune of a scalar's value in the source. Folding and
// indentation only add and drop blanks, so the nth visible rune of the value is
// the nth visible one in the source once escapes are read. A blank, and the end
// of the value, are placed just after the visible rune before them.
func (f *file) within(node *yaml.Node, offset int) position {
	c := f.cursorAt(startOf(node))
	c.skipProperties("&!")
	switch {
	case node.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		c.skipWhile(inLine)
	case node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		c.skip(1)
	}
	for i, wanted := range []rune(node.Value) {
		if !visible(wanted) {
			if i == offset {
				break
			}
			continue
		}
		r, width := readRune(c.rest, node.Style)
		for ; !visible(r); r, width = readRune(c.rest, node.Style) {
			c.skip(width)
		}
		if i == offset {
			break
		}
		c.skip(width)
	}
	return c.position
}

// readRune returns how many runes of source stand for the next rune of a
// scalar, and that rune as far as is needed to tell whether it is a blank.
func readRune(source string, style yaml.Style) (r rune, width int) {
	r, _ = utf8.DecodeRuneInString(source)
	if r == '\'' && style&yaml.SingleQuotedStyle != 0 {
		return r, 2
	}
	if r != '\\' || style&yaml.DoubleQuotedStyle == 0 || len(source) < 2 {
		return r, 1
	}
	if kind := strings.IndexByte("xuU", source[1]); kind >= 0 {
		width = min(2+2<<kind, len(source))
		code, _ := strconv.ParseInt(source[2:width], 16, 32) // the parser has checked the digits
		return rune(code), width
	}
	if strings.IndexByte("tnvfrN_LP \t\n", source[1]) >= 0 {
		return ' ', 2
	}
	return r, 2
}
