package main

import (
	"fmt"

	"github.com/actgate/actgate/e2e/internal/rig"
)

// commands returns shell lines that make both exchanges, an allowed call and a refused one.
func (s *stage) commands() string {
	s.write("alice.jwt", s.signIn(nil).raw)
	return fmt.Sprintf(`cd '%s'
exchange() {
  curl -s %s/token -u "$1:$(cat sts/$1.secret)" \
    -d grant_type=%s \
    -d subject_token_type=%s \
    -d audience=$2 -d subject_token=$3 | cut -d '"' -f 4
}
call() {
%s
}
HOP1=$(exchange orchestrator planner $(cat sts/alice.jwt))
HOP2=$(exchange planner tool-mcp $HOP1)
call $HOP2
call $HOP1
`, s.dir, s.stsURL, exchangeGrant, jwtType, s.callCommand())
}

func (s *stage) callCommand() string {
	if s.envoy == nil {
		return fmt.Sprintf(`  '%s' explain --config actgate.yaml --token $1 https://%s/mcp`, rig.Binary(s.t), toolHost)
	}
	return fmt.Sprintf(`  curl -s %s/mcp -w ' (%%{http_code})\n' \
    -H 'Host: %s' -H "Authorization: Bearer $1" \
    -H 'Content-Type: application/json' \
    -H 'Accept: application/json, text/event-stream' \
    -d '%s'`, s.envoy.URL, toolHost, toolCall)
}
