package main

import (
	"fmt"
	"io"
	"os"
)

// A page is where the story is told, in colour if it is a terminal.
type page struct {
	out    io.Writer
	colour bool
}

func newPage(out *os.File) page {
	info, err := out.Stat()
	terminal := err == nil && info.Mode()&os.ModeCharDevice != 0
	return page{out, terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"}
}

func (p page) printf(format string, args ...any) { fmt.Fprintf(p.out, format, args...) }
func (p page) heading(text string)               { p.printf("\n%s\n\n", p.bold(text)) }

func (p page) bold(text string) string   { return p.paint("1", text) }
func (p page) faint(text string) string  { return p.paint("2", text) }
func (p page) accent(text string) string { return p.paint("36", text) }

func (p page) mark(right bool) string {
	if right {
		return p.paint("32", "✓")
	}
	return p.paint("31", "✗")
}

func (p page) paint(code, text string) string {
	if !p.colour {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}
