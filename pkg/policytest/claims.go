package policytest

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// filledLifetime is short, so that it passes any issuer's max_lifetime.
const filledLifetime = time.Minute

// claimSet holds each claim as it was written, so that no number loses a digit.
type claimSet map[string]jsontext.Value

// Claims turns a JSON object, as a test would give it, into a token's claims:
// relative times are worked out, iat and exp filled in, and null claims removed.
func Claims(object []byte, now time.Time) ([]byte, error) {
	claims, err := readClaims(object)
	if err != nil {
		return nil, err
	}
	return claims.complete(now)
}

func readClaims(object jsontext.Value) (claimSet, error) {
	if object.Kind() != '{' {
		return nil, errors.New("claims are an object of names and values, such as {\"sub\": \"alice\"}")
	}
	var claims claimSet
	if err := json.Unmarshal(object, &claims); err != nil {
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			err = fmt.Errorf("invalid JSON at byte %d: %w", syntax.ByteOffset, syntax.Err)
		}
		return nil, err
	}
	return claims, nil
}

func (c claimSet) complete(now time.Time) ([]byte, error) {
	claims := maps.Clone(c)
	for _, name := range []string{"exp", "nbf", "iat", "auth_time"} {
		var text string
		if claims[name].Kind() != '"' || json.Unmarshal(claims[name], &text) != nil {
			continue
		}
		t, ok := parseTime(text, now)
		if !ok {
			return nil, fmt.Errorf("%s takes seconds since 1970, a time such as 2030-01-02T15:04:05Z, or one such as now-5m; not %q", name, text)
		}
		claims[name] = seconds(t)
	}
	if claims["exp"] == nil {
		claims["exp"] = seconds(now.Add(filledLifetime))
	}
	if claims["iat"] == nil {
		issued := now
		if exp, err := strconv.ParseInt(string(claims["exp"]), 10, 64); err == nil && exp <= now.Unix() {
			issued = time.Unix(exp, 0).Add(-filledLifetime)
		}
		claims["iat"] = seconds(issued)
	}
	// A null exp stays, because the gate would fill in one that is missing.
	maps.DeleteFunc(claims, func(name string, value jsontext.Value) bool { return value.Kind() == 'n' && name != "exp" })
	return json.Marshal(claims, json.Deterministic(true))
}

func parseTime(text string, now time.Time) (time.Time, bool) {
	offset, relative := strings.CutPrefix(strings.ReplaceAll(text, " ", ""), "now")
	switch {
	case !relative:
		t, err := time.Parse(time.RFC3339, text)
		return t, err == nil
	case offset == "":
		return now, true
	}
	d, err := time.ParseDuration(offset)
	return now.Add(d), err == nil && (offset[0] == '+' || offset[0] == '-')
}

func seconds(t time.Time) jsontext.Value {
	return strconv.AppendInt(nil, t.Unix(), 10)
}
