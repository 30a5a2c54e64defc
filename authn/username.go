package authn

import (
	"errors"
	"fmt"
	"net/mail"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"
)

// AnonymousUsername names the row that holds the anonymous user's object
// grants, as in django-guardian. No account may take the name.
const AnonymousUsername = "AnonymousUser"

const (
	maxUsernameLength = 150
	maxEmailLength    = 254
	// maxTypedBytes holds the longest name or address in its longest spelling.
	// Normalising costs time, so nothing longer is normalised.
	maxTypedBytes = 2048
)

var (
	// ErrInvalidUsername is wrapped by each refusal of [ValidateUsername].
	ErrInvalidUsername = errors.New("regent: invalid username")
	// ErrInvalidEmail is wrapped by each refusal of [ValidateEmail].
	ErrInvalidEmail = errors.New("regent: invalid e-mail address")
)

// NormalizeUsername returns name in Unicode's form NFKC, so that names which
// differ only in their encoding are one. A name far too long to be valid comes
// back as it is.
func NormalizeUsername(name string) string {
	if len(name) > maxTypedBytes {
		return name
	}
	return norm.NFKC.String(name)
}

// ValidateUsername reports whether a new account may have the normalised name:
// up to 150 letters, digits and @.+-_, and neither [AnonymousUsername] nor "-".
func ValidateUsername(name string) error {
	switch {
	case name == "":
		return fmt.Errorf("%w: it is empty", ErrInvalidUsername)
	case len(name) > maxTypedBytes || utf8.RuneCountInString(name) > maxUsernameLength:
		return fmt.Errorf("%w: it has more than %d characters", ErrInvalidUsername, maxUsernameLength)
	case name == "-" || strings.EqualFold(name, AnonymousUsername):
		return fmt.Errorf("%w: it is reserved for the anonymous user", ErrInvalidUsername)
	}
	for _, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsNumber(r) && !strings.ContainsRune("@.+-_", r) {
			return fmt.Errorf("%w: it may have only letters, digits and @.+-_, not %q", ErrInvalidUsername, r)
		}
	}
	return nil
}

// NormalizeEmail trims address and puts its domain in lower case. Text with no
// "@", or far too long to be valid, comes back as it is.
func NormalizeEmail(address string) string {
	if len(address) > maxTypedBytes || !utf8.ValidString(address) {
		return address
	}
	// Python, and so Django, also takes the four ASCII separators for space.
	trimmed := strings.TrimFunc(address, func(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f })
	at := strings.LastIndexByte(trimmed, '@')
	if at < 0 {
		return address
	}
	return trimmed[:at] + cases.Lower(language.Und).String(trimmed[at:])
}

// ValidateEmail reports whether the normalised address is one bare address of
// up to 254 characters, such as kim@example.org.
func ValidateEmail(address string) error {
	if len(address) > maxTypedBytes || utf8.RuneCountInString(address) > maxEmailLength {
		return fmt.Errorf("%w: it has more than %d characters", ErrInvalidEmail, maxEmailLength)
	}
	// In angle brackets the parser admits no display name, comment or list.
	_, err := mail.ParseAddress("<" + address + ">")
	if err != nil || strings.ContainsAny(address, "<>") || strings.ContainsFunc(address, isBlank) {
		return fmt.Errorf("%w: it must look like name@example.org", ErrInvalidEmail)
	}
	return nil
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) }
