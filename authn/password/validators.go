package password

import (
	"bytes"
	"compress/gzip"
	"context"
	_ "embed"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MinLength refuses a password of fewer than n characters, with the code
// "password_too_short".
func MinLength(n int) Validator { return minLength(n) }

type minLength int

func (n minLength) Help() string { return fmt.Sprintf("Use at least %d characters.", n) }

func (n minLength) Validate(_ context.Context, raw string, _ Owner) error {
	if utf8.RuneCountInString(raw) < int(n) {
		return Violation{"password_too_short", "This password is too short. " + n.Help()}
	}
	return nil
}

// NotNumeric refuses a password made only of digits, of any script, with the
// code "password_entirely_numeric".
func NotNumeric() Validator { return notNumeric{} }

type notNumeric struct{}

func (notNumeric) Help() string { return "Use more than just digits." }

func (notNumeric) Validate(_ context.Context, raw string, _ Owner) error {
	// NFKC turns raised and circled digits into plain ones.
	if raw != "" && strings.TrimFunc(norm.NFKC.String(raw), unicode.IsDigit) == "" {
		return Violation{"password_entirely_numeric", "This password has only digits."}
	}
	return nil
}

// NotCommon refuses nearly 20,000 common passwords, and any extra ones such as
// the site's name, with the code "password_too_common". It ignores case and
// surrounding space. The list is Royce Williams's, as Django ships it; see
// common-passwords.LICENSE.
func NotCommon(extra ...string) Validator {
	v := make(notCommon, len(extra))
	for _, word := range extra {
		v[commonForm(word)] = true
	}
	return v
}

//go:embed common-passwords.txt.gz
var commonGzip []byte

var commonPasswords = sync.OnceValues(func() (map[string]bool, error) {
	r, err := gzip.NewReader(bytes.NewReader(commonGzip))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	set := make(map[string]bool, 20_000)
	for line := range strings.Lines(string(text)) {
		set[commonForm(line)] = true
	}
	return set, nil
})

func commonForm(s string) string { return strings.ToLower(strings.TrimSpace(s)) }

type notCommon map[string]bool

func (notCommon) Help() string { return "Avoid passwords that many people use." }

func (extra notCommon) Validate(_ context.Context, raw string, _ Owner) error {
	common, err := commonPasswords()
	if err != nil {
		return fmt.Errorf("reading the common passwords: %w", err)
	}
	if word := commonForm(raw); common[word] || extra[word] {
		return Violation{"password_too_common", "This password is too common."}
	}
	return nil
}

// NotSimilar refuses a password that resembles the owner's username, names or
// e-mail address, or one word of them, with the code "password_too_similar".
// Similarity is the share of characters that the two have in common, in any
// order, from 0 to 1; a password that reaches limit is refused.
func NotSimilar(limit float64) Validator { return notSimilar(limit) }

type notSimilar float64

func (notSimilar) Help() string {
	return "Avoid anything close to your name, username or e-mail address."
}

func (limit notSimilar) Validate(_ context.Context, raw string, owner Owner) error {
	raw = strings.ToLower(raw)
	for _, field := range []struct{ name, value string }{
		{"username", owner.Username},
		{"first name", owner.FirstName},
		{"last name", owner.LastName},
		{"e-mail address", owner.Email},
	} {
		value := strings.ToLower(field.value)
		for _, part := range append(strings.FieldsFunc(value, separatesWords), value) {
			if part != "" && similarity(raw, part) >= float64(limit) {
				return Violation{"password_too_similar", "This password is too close to the " + field.name + "."}
			}
		}
	}
	return nil
}

func separatesWords(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) }

// similarity is the quick_ratio of Python's difflib, which Django uses.
func similarity(a, b string) float64 {
	unmatched := make(map[rune]int)
	total, shared := 0, 0
	for _, r := range b {
		unmatched[r]++
		total++
	}
	for _, r := range a {
		if unmatched[r] > 0 {
			unmatched[r]--
			shared++
		}
		total++
	}
	return float64(2*shared) / float64(total)
}
