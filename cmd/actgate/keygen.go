package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/actgate/actgate/pkg/mint"
)

const defaultKeyFile = "key.pem"

// keygenAlgorithms are those that a PEM file implies, so that `mint` and `sts`
// sign with the one that the key set names.
var keygenAlgorithms = []string{"RS256", "ES256", "ES384", "ES512", "EdDSA"}

func newKeygenCommand() *cobra.Command {
	var algorithm, keyFile, setFile string
	cmd := &cobra.Command{
		Use:   "keygen",
		Short: "Make a signing key and the key set that publishes it",
		Long: `Make a private key, for "actgate mint" or "actgate sts", and the key set that an
issuer's jwks_file names. No file is ever overwritten.`,
		Example: `  actgate keygen
  actgate keygen --algorithm ES256 --key idp.pem --jwks idp.json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			i := slices.IndexFunc(keygenAlgorithms, func(known string) bool { return strings.EqualFold(known, algorithm) })
			switch {
			case i < 0:
				return usagef("--algorithm is %q; use one of %s", algorithm, strings.Join(keygenAlgorithms, ", "))
			case keyFile == "" || setFile == "" || filepath.Clean(keyFile) == filepath.Clean(setFile):
				return usagef("--key and --jwks must name two different files")
			}
			key, err := mint.Generate(keygenAlgorithms[i])
			if err != nil {
				return err
			}
			if err := saveKey(key, keyFile, setFile); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: private %s key; keep it secret\n%s: its key set, kid %s\n", keyFile, key.Algorithm, setFile, key.ID)
			return err
		},
	}
	cmd.Flags().StringVar(&algorithm, "algorithm", keygenAlgorithms[0], "one of "+strings.Join(keygenAlgorithms, ", "))
	cmd.Flags().StringVar(&keyFile, "key", defaultKeyFile, "`file` to write the private key to")
	cmd.Flags().StringVar(&setFile, "jwks", "jwks.json", "`file` to write the public key set to")
	return cmd
}

// saveKey writes both files or neither.
func saveKey(key *mint.Key, keyFile, setFile string) error {
	private, err := key.PEM()
	if err != nil {
		return err
	}
	set, err := mint.KeySet(key)
	if err != nil {
		return err
	}
	if err := createFile(keyFile, private, 0o600); err != nil {
		return err
	}
	if err := createFile(setFile, set, 0o644); err != nil {
		return errors.Join(err, os.Remove(keyFile))
	}
	return nil
}

func createFile(path string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; remove it, or name other files with --key and --jwks", path)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
