package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

// A style is the parameter of a terminal's colour sequence.
type style string

const (
	bold   style = "1"
	faint  style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
)

// A printer writes lines for people. Tokens and requests are written by
// strangers, so no argument can move the cursor, change colours or start a line.
type printer struct {
	out    io.Writer
	color  bool
	indent string
}

// painted is text that a printer has already made safe.
type painted string

func (p printer) line(format string, args ...any) {
	fmt.Fprintln(p.out, strings.TrimRight(p.indent+string(p.format(format, args...)), " "))
}

func (p printer) format(format string, args ...any) painted {
	args = slices.Clone(args)
	for i, arg := range args {
		switch arg.(type) {
		case painted, int:
		default:
			args[i] = escapeControls(fmt.Sprint(arg))
		}
	}
	return painted(fmt.Sprintf(format, args...))
}

func (p printer) paint(s style, format string, args ...any) painted {
	text := p.format(format, args...)
	if !p.color {
		return text
	}
	return "\x1b[" + painted(s) + "m" + text + "\x1b[0m"
}

func (p printer) indented() printer {
	p.indent += "  "
	return p
}

func escapeControls(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsPrint(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return safe.String()
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// colorFlag is the value of --color.
type colorFlag string

func (c *colorFlag) register(cmd *cobra.Command) {
	*c = "auto"
	choiceFlag(cmd, c, "color", "when to use colour; auto heeds NO_COLOR", "auto", "always", "never")
}

func (c *colorFlag) printer(out io.Writer) printer {
	wanted := os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	return printer{out: out, color: *c == "always" || *c == "auto" && wanted && isTerminal(out)}
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}
