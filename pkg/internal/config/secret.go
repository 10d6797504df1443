package config

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

const (
	// secretKey names a secret, or a file of one: people paste the secret there.
	secretKey = `(?i)(?:secret|password|(?:secret|password|token)_file)`
	// maxSecretList is how far above a value its key is looked for.
	maxSecretList = 16
)

// Each pattern matches, as its group, what a problem must not give away.
var (
	secretsInText = []*regexp.Regexp{
		regexp.MustCompile(`://[^/:@\s]*:(\S+)@`),
		regexp.MustCompile(`\beyJ[\w-]+\.([\w.-]+)`),
		regexp.MustCompile(`(?s)BEGIN [A-Z ]*PRIVATE KEY-----(.+?)(?:-----END|$)`),
		regexp.MustCompile(`(?i)(?:secret|password)(?:": *|=)("[^"]*"|'[^']*'|[^\s,}]+)`),
	}
	// These are for source lines only: in a message, "secret: " is prose.
	secretInBlock = regexp.MustCompile(`^[\s-]*\w*` + secretKey + `: +(\S.*)`)
	secretInFlow  = regexp.MustCompile(secretKey + `(?:["']: *|: +)("(?:[^"\\]|\\.)*"|'[^']*'|\[[^\]]*\]?|[^,}]+)`)
	valueAlone    = regexp.MustCompile(`^\s*(?:- +)?(\S.*)`)
)

var (
	secretKeyAlone = regexp.MustCompile(secretKey + `["']?:\s*[\[|>+-]*\s*(?:#.*)?$`)
	anyKey         = regexp.MustCompile(`:(?:\s|$)`)
	pathInError    = regexp.MustCompile(`(?s)((?:^|: )(?:open|read)) .+: `)
)

// withoutPath takes the path out of the text of an *fs.PathError in message.
func withoutPath(message string) string {
	return pathInError.ReplaceAllString(message, "$1 ***: ")
}

// mask maps rune to rune, so columns hold.
func mask(text string, secrets ...*regexp.Regexp) string {
	for _, secret := range secrets {
		text = secret.ReplaceAllStringFunc(text, func(match string) string {
			group := secret.FindStringSubmatchIndex(match)[2:]
			return match[:group[0]] + strings.Repeat("*", utf8.RuneCountInString(match[group[0]:group[1]])) + match[group[1]:]
		})
	}
	return text
}

// maskedLine returns a source line without the values of secret keys, also of
// one that stands on a line above.
func (f *file) maskedLine(number int) string {
	line := f.sourceLine(number)
	for n := number; n > max(0, number-maxSecretList); n-- {
		if text := f.sourceLine(n); anyKey.MatchString(text) {
			if n < number && secretKeyAlone.MatchString(text) {
				return mask(line, valueAlone)
			}
			break
		}
	}
	return mask(line, secretInBlock, secretInFlow)
}
