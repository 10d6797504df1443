package config_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// Each scalar is built at random around one §, which Within must then find.
func TestWithinFindsARuneInEveryStyle(t *testing.T) {
	common := []string{"a", "é", "日本", "🔑", "a b", "a  b", "&&", "a#b", "a\n      b", "a  \n\n       b"}
	for _, style := range []struct {
		open, close string
		pieces      []string
	}{
		{"x", "", []string{`"`, `\n`, "'"}},
		{"\n      x", " # note", nil},
		{"&anchor !!str x", "", nil},
		{"'", "'", []string{"''", `\`, " ", "# no comment"}},
		{`"`, `"`, []string{`\"`, `\\`, `\n`, `\t`, `\ `, `\_`, `\x41`, `\x20`, `\u00e9`, `\U0001F511`, "\\\n      ", "'", " "}},
		{"&anchor # note\n      \"", `"`, []string{`\"`}},
		{"|\n      x", "\n", []string{"\n      # no comment", `\n`, "''", "\t"}},
		{">- # note\n\n      x", "\n", []string{"\n        deeper", `"`}},
		{"|+4\n      ", "\n\n", []string{" "}},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		pieces := slices.Concat(common, style.pieces)
		noise := func() (text string) {
			for range random.IntN(8) {
				text += pieces[random.IntN(len(pieces))]
			}
			return text
		}
		for range 100 {
			before := "policies:\n- name: " + style.open + noise()
			source := before + "§" + noise() + style.close
			cfg, root := parse(source)
			if err := root.Err(); err != nil {
				t.Fatalf("%s\n%v", source, err)
			}
			decoded, _, _ := strings.Cut(cfg.GetPolicies()[0].GetName(), "§")
			lines := strings.Split(before, "\n")
			want := fmt.Sprintf("f.yaml:%d:%d", len(lines), len([]rune(lines[len(lines)-1]))+1)
			if got := root.Field("policies").Index(0).Field("name").Within(len([]rune(decoded))).String(); got != want {
				t.Fatalf("%s\ngot %s, want %s", source, got, want)
			}
		}
	}
}

func TestWithinPlacesTheEndAfterTheLastRune(t *testing.T) {
	_, root := parse("policies:\n- name: |\n    a &&\n\n  public: true\n")
	if got := root.Field("policies").Index(0).Field("name").Within(99).String(); got != "f.yaml:3:9" {
		t.Errorf("got %s", got)
	}
}
