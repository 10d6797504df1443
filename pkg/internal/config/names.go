package config

import (
	"strings"
	"unicode"
)

const maxName = 128

// Names is a set of names that must differ, with where each was given.
type Names map[string]Place

// Add checks the name of the thing at at, and reports whether it is fit and new.
// Names end up in records, metrics and terminals, so they are plain text.
func (n Names) Add(kind, name string, at Place) bool {
	place := at.Field("name")
	first, taken := n[name]
	switch {
	case name == "":
		place.Errorf("this %s needs a name", kind)
	case len(name) > maxName || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }):
		place.Errorf("a name is at most %d bytes of printable text", maxName)
	case taken:
		place.Errorf("the %s name %q is already used at %s", kind, name, first)
	default:
		n[name] = place
		return true
	}
	return false
}
