package issuers_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func TestOpenIDProvider(t *testing.T) {
	issuer := rig.StartOpenIDProvider(t)
	config := rig.Config(t, `
issuers:
  - {name: provider, issuer: %q, typ: [at+jwt]}
policies:
  - name: api
    match: {paths: [/]}
    issuers: [provider]
    audiences: ["urn:api"]
    require: [{name: read, scopes: [read]}]
    headers: {x-client: jwt.client_id}
`, issuer)
	stack := rig.Start(t, config)
	granted := func(resource, scope string) rig.Request {
		return rig.Request{Token: mustGrant(t, issuer+"/token", url.Values{
			"grant_type": {"client_credentials"}, "client_id": {"planner"}, "client_secret": {"secret"},
			"resource": {resource}, "scope": {scope},
		}).AccessToken}
	}

	before := granted("urn:api", "read")
	wantAllowed(t, stack.Send(before), "x-client: planner")
	wantDenied(t, stack.Send(granted("urn:other", "read")), http.StatusForbidden, wrongAudience)
	wantDenied(t, stack.Send(granted("urn:api", "write")), http.StatusForbidden, denied)

	order(t, issuer+"/rotate", "", "")
	after := granted("urn:api", "read")
	wantAllowed(t, stack.Send(after))
	wantAllowed(t, stack.Send(before))
	if n := stack.Gate.Metric("actgate_key_fetches_total"); n != 2 {
		t.Errorf("%v fetches, want one at start and one for the new key", n)
	}

	// A withdrawal shows at the next refresh, which a reload brings forward.
	order(t, issuer+"/retire", "", "")
	rig.WriteFile(t, config, strings.Replace(readFile(t, config), "typ:", "jwks_refresh: 1s, typ:", 1))
	rig.Eventually(t, "the old key to be withdrawn", func() bool { return stack.Send(before).Body == unverified })
	wantAllowed(t, stack.Send(after))
}
