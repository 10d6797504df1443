package main

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const envPrefix = "ACTGATE_"

// serviceLink matches the variables that Kubernetes sets for each Service.
var serviceLink = regexp.MustCompile(`_(PORT|SERVICE)(_|$)`)

// setFlagsFromEnv fills each flag that was not given from its ACTGATE_* variable.
// A slip that would silently turn TLS off is refused: an empty flag, as an
// unset shell variable leaves it, or a misspelt ACTGATE_TLS_* name.
func setFlagsFromEnv(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Value.String() == "" {
			err = cmp.Or(err, usagef("--%s is empty", flag.Name))
		}
	})
	for _, entry := range os.Environ() {
		variable, value, _ := strings.Cut(entry, "=")
		suffix, ours := strings.CutPrefix(variable, envPrefix)
		if !ours || value == "" || serviceLink.MatchString(variable) {
			continue
		}
		switch flag := flags.Lookup(strings.ToLower(strings.ReplaceAll(suffix, "_", "-"))); {
		case flag == nil && strings.HasPrefix(suffix, "TLS"):
			err = cmp.Or(err, usagef("%s stands for no flag of this command", variable))
		case flag != nil && !flag.Changed:
			if cause := flags.Set(flag.Name, strings.TrimSpace(value)); cause != nil {
				err = cmp.Or(err, usagef("%s: %v", variable, cause))
			}
		}
	}
	return err
}

// choiceFlag adds a flag that takes one of a few words, and completes them.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices ...T) {
	c := choice[T]{value: value}
	for _, word := range choices {
		c.words = append(c.words, string(word))
	}
	cmd.Flags().Var(c, name, usage)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp)))
}

type choice[T ~string] struct {
	value *T
	words []string
}

func (c choice[T]) String() string { return string(*c.value) }
func (c choice[T]) Type() string   { return strings.Join(c.words, "|") }

func (c choice[T]) Set(word string) error {
	word = strings.ToLower(word)
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("use one of %s", strings.Join(c.words, ", "))
	}
	*c.value = T(word)
	return nil
}
