package main

import (
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/actgate/actgate/proto/jsonschema"
)

func newSchemaCommand() *cobra.Command {
	schemas := map[string]string{"config": jsonschema.Config, "test": jsonschema.Test, "sts": jsonschema.STS}
	return &cobra.Command{
		Use:   "schema [config|test|sts]",
		Short: "Print a JSON Schema for your editor",
		Long: `Print the JSON Schema of the gate's configuration (the default), of policy
tests, or of the token service's configuration. With it, an editor completes
keys, shows what they mean and underlines mistakes.`,
		Example: `  actgate schema > .actgate.schema.json
  # then, as the first line of actgate.yaml:
  # yaml-language-server: $schema=.actgate.schema.json`,
		ValidArgs: slices.Sorted(maps.Keys(schemas)),
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			kind := "config"
			if len(args) > 0 {
				kind = args[0]
			}
			_, err := io.WriteString(cmd.OutOrStdout(), schemas[kind])
			return err
		},
	}
}
