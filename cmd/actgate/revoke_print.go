package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/actgate/actgate/pkg/revocation"
)

type entryPrinter struct {
	w       io.Writer
	json    bool
	issuers map[string][]string // iss values by name
}

func (p entryPrinter) print(prefix string, entries []revocation.Entry) error {
	for _, e := range entries {
		var err error
		if p.json {
			err = json.NewEncoder(p.w).Encode(e)
		} else {
			_, err = fmt.Fprintln(p.w, prefix+p.describe(e))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// describe quotes every stored text, since any of it may have come from a token.
func (p entryPrinter) describe(e revocation.Entry) string {
	parts := []string{targetOf(e)}
	if e.Issuer != "" {
		parts = append(parts, fmt.Sprintf("iss %q (%s)", e.Issuer, p.namesOf(e.Issuer)))
	}
	addTime := func(label string, t time.Time) {
		if !t.IsZero() {
			parts = append(parts, label+" "+t.UTC().Format(time.RFC3339))
		}
	}
	addTime("issued before", e.IssuedBefore)
	if e.Lapses.After(time.Now()) {
		addTime("lapses", e.Lapses)
	} else {
		addTime("LAPSED", e.Lapses)
	}
	addTime("added", e.Added)
	if e.Note != "" {
		parts = append(parts, fmt.Sprintf("note %q", e.Note))
	}
	return strings.Join(parts, ", ")
}

// namesOf shows an entry that covers two tenants at once, or none through a typing error.
func (p entryPrinter) namesOf(iss string) string {
	var names []string
	for name, values := range p.issuers {
		if slices.Contains(values, iss) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return cmp.Or(strings.Join(names, " and "), "NO ISSUER of this configuration")
}

func targetOf(e revocation.Entry) string {
	switch {
	case e.JTI != "":
		return fmt.Sprintf("jti %q", e.JTI)
	case e.SID != "":
		return fmt.Sprintf("sid %q", e.SID)
	default:
		return fmt.Sprintf("subject %q", e.Subject)
	}
}
