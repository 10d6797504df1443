package gate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/gate"
)

func Example() {
	g, err := gate.Open("testdata/health.yaml", gate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()

	for _, path := range []string{"/healthz", "/admin"} {
		decision := g.Check(context.Background(), &check.Request{Method: "GET", Host: "api.example.com", Path: path})
		fmt.Println(path, decision.Allowed, decision.Reason)
	}
	// Output:
	// /healthz true public
	// /admin false no_policy
}
