package token

import "slices"

// MaxChain is the number of parties in the longest chain that is read.
const MaxChain = 32

// readChain sets Subjects and, if every link is readable, Chain. A link is
// never skipped or made up: a shorter chain could satisfy a rule that the true
// one fails.
func (t *Token) readChain(callerFirst bool) *Error {
	links := 1
	subjects := appendSubject(make([]string, 0, 4), t.Subject)
	for next := t.Claims["act"]; next != nil; {
		if links++; links > MaxChain {
			return malformed("Jwt delegation chain is more than 32 deep")
		}
		actor, _ := next.(map[string]any)
		subjects = appendSubject(subjects, actor["sub"])
		next = actor["act"]
	}

	t.Subjects = subjects
	if len(subjects) < links {
		return nil
	}
	if callerFirst {
		slices.Reverse(subjects)
	} else {
		slices.Reverse(subjects[1:])
	}
	t.Chain = subjects
	return nil
}

func appendSubject(subjects []string, claim any) []string {
	if subject, _ := claim.(string); subject != "" {
		return append(subjects, subject)
	}
	return subjects
}
