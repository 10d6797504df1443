package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

func TestASecretInPlaceOfItsFileIsNotShown(t *testing.T) {
	for _, client := range []string{
		"\n  - id: a\n    secret_file: hunter2",
		"\n  - secret_file: my, hunter2/hunter2=",
		"\n  - secret_file: 'hunter2: hunter2'",
		"\n  - secret_file: [hunter2, hunter2b]",
		"\n  - secret_file:\n      - hunter2\n      - hunter2b",
		"\n  - secret_file: >-\n      hunter2",
		" [{secret_file: hunter2, misspelt: 1}]",
		` [{"secret_file":["hunter2","hunter2b"]}]`,
		" [{\n  \"secret_file\": [\n    \"hunter2\"\n  ]}]",
	} {
		var cfg actgatev1.StsConfig
		at, _ := Parse(filepath.Join(t.TempDir(), "sts.yaml"), []byte("clients:"+client), &cfg)
		for i, path := range cfg.GetClients()[0].GetSecretFile() {
			at := at.Field("clients").Index(0).Field("secret_file").Index(i)
			_, err := os.Open(at.Resolve(path))
			at.Errorf("cannot read the secret: %v", err)
		}
		if got := at.Err().Error(); strings.Contains(got, "hunter2") || !strings.Contains(got, "the secret: open *") || !strings.Contains(got, ": no such file") {
			t.Errorf("%q: want the cause without the value, got\n%s", client, got)
		}
	}
}

func TestOtherPathsAreShownButNoPrivateKey(t *testing.T) {
	var cfg actgatev1.StsConfig
	at, _ := Parse("sts.yaml", []byte("signing_keys:\n- gone.pem\n- \"-----BEGIN PRIVATE KEY-----\\nhunter2\\n-----END PRIVATE KEY-----\""), &cfg)
	for i, path := range cfg.GetSigningKeys() {
		_, err := os.Open(path)
		at.Field("signing_keys").Index(i).Errorf("%v", err)
	}
	if got := at.Err().Error(); strings.Contains(got, "hunter2") || strings.Count(got, "gone.pem") != 2 {
		t.Errorf("got\n%s", got)
	}
}
