package revocation_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/actgate/actgate/pkg/revocation"
)

func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "actgate.yaml")
	err = os.WriteFile(path, []byte(`
issuers: [{name: sts, issuer: "https://sts.example.com"}]
revocations: {file: revoked.jsonl}
`), 0o600)
	if err != nil {
		log.Panic(err)
	}

	store, err := revocation.Open(path)
	if err != nil {
		log.Panic(err)
	}
	defer store.Close()

	// An entry can be written in Go, or read from a line of another list.
	var copied revocation.Entry
	if err := json.Unmarshal([]byte(`{"subject":"planner"}`), &copied); err != nil {
		log.Panic(err)
	}
	added, err := store.Add(context.Background(), revocation.Entry{Subject: "orchestrator", Issuer: "sts"}, copied)
	if err != nil {
		log.Panic(err)
	}
	for _, entry := range added {
		fmt.Printf("%s %q\n", entry.Subject, entry.Issuer)
	}
	// Output:
	// orchestrator "https://sts.example.com"
	// planner ""
}
