package binding_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// client holds a key in npm's dpop, and has that library make proofs.
type client struct {
	t          *testing.T
	process    *rig.Process
	input      io.Writer
	linesRead  int
	thumbprint string
}

func newClient(t *testing.T, algorithm string) *client {
	t.Helper()
	library := filepath.Join(rig.Root(t), ".tools", "dpop.js")
	if _, err := os.Stat(library); err != nil {
		rig.Missing(t, "npm's dpop", "run `make dpop`")
	}
	cmd := exec.Command("node", "testdata/client.mjs", library, algorithm)
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	c := &client{t: t, process: rig.StartProcess(t, cmd), input: input}
	c.thumbprint = c.readLine()
	return c
}

func (c *client) readLine() string {
	c.t.Helper()
	c.linesRead++
	c.process.Await("the DPoP client to answer", func() bool { return strings.Count(c.process.Stdout(), "\n") >= c.linesRead })
	return strings.Split(c.process.Stdout(), "\n")[c.linesRead-1]
}

// request returns a GET of target with the token and a new proof.
func (c *client) request(token string) rig.Request {
	c.t.Helper()
	fmt.Fprintln(c.input, "GET", target, token)
	return rig.Request{Path: "/tools?page=2", Headers: []string{"authorization: DPoP " + token, "dpop: " + c.readLine()}}
}
