package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/actgate/actgate/pkg/gate"
	"github.com/actgate/actgate/pkg/sts"
)

// maxListedPolicies keeps the summary of a large configuration short.
const maxListedPolicies = 50

var configExtensions = []string{"yaml", "yml", "json"}

func newValidateCommand() *cobra.Command {
	var forSTS bool
	cmd := &cobra.Command{
		Use:   "validate PATH...",
		Short: "Check a configuration, and show every problem at once",
		Long: `Check a configuration as serve would, without the network. PATH is a YAML or
JSON file, or a folder of them that is merged. Several are checked one by one.`,
		Example:           "  actgate validate actgate.yaml\n  actgate validate policies/*/",
		Args:              needsPath,
		ValidArgsFunction: cobra.FixedCompletions(configExtensions, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, paths []string) error {
			validate := validateGate
			if forSTS {
				validate = validateSTS
			}
			var problems []error
			for _, path := range paths {
				problems = append(problems, validate(printer{out: cmd.OutOrStdout()}, path))
			}
			return errors.Join(problems...)
		},
	}
	cmd.Flags().BoolVar(&forSTS, "sts", false, "PATH is the configuration of the token service")
	return cmd
}

func needsPath(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("give the PATH of a configuration file or folder")
	}
	return nil
}

func validateSTS(p printer, path string) error {
	if err := sts.Validate(path); err != nil {
		return err
	}
	p.line("%s is valid", path)
	return nil
}

func validateGate(p printer, path string) error {
	summary, err := gate.Validate(path)
	if err != nil {
		return err
	}
	p.line("%s is valid: %s, %s, %s", path, counted(len(summary.Issuers), "issuer", "issuers"),
		counted(len(summary.Policies), "policy", "policies"), counted(len(summary.Rules), "rule", "rules"))

	p = p.indented()
	listed, width := summary.Policies[:min(len(summary.Policies), maxListedPolicies)], 0
	for _, policy := range listed {
		width = max(width, len(policy.Name))
	}
	for _, policy := range listed {
		p.line("%-*s  %s", width, policy.Name, describePolicy(policy))
	}
	if more := len(summary.Policies) - len(listed); more > 0 {
		p.line("and %d more", more)
	}

	var byName []string
	for _, policy := range summary.Policies {
		if policy.ByNameOnly {
			byName = append(byName, policy.Name)
		}
	}
	if p.indent = ""; len(byName) > 0 {
		p.line("Reached only when the proxy names them: %s", strings.Join(byName, ", "))
	}
	if len(summary.Headers) > 0 {
		p.line("Headers set or removed on every allow: %s", strings.Join(summary.Headers, ", "))
	}
	return nil
}

func describePolicy(policy gate.PolicySummary) string {
	match, demand := policy.Match, counted(len(policy.Rules), "rule", "rules")
	if policy.ByNameOnly {
		match = "by name only"
	}
	if policy.Public {
		demand = "public"
	} else if len(policy.Rules) == 0 {
		demand = "any valid token"
	}
	return match + " (" + demand + ")"
}
