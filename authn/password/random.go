package password

import (
	"crypto/rand"
	"strings"
)

const (
	alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	// Without i, l, I, 1, o, O and 0, which readers confuse.
	unambiguous = "abcdefghjkmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ23456789"

	unusablePrefix = "!"
)

// Random returns a random password of that many letters and digits, none of
// which looks like another. Each carries 5.7 bits; 16 is a good length. It
// panics if length is not positive, so that it never returns an empty password.
func Random(length int) string {
	if length < 1 {
		panic("password: Random needs a positive length")
	}
	return randomText(unambiguous, length)
}

// Unusable returns a value for the password column that no password matches.
// Each differs, so that storing a new one ends the user's sessions.
func Unusable() string { return unusablePrefix + randomText(alphanumeric, 40) }

// IsUsable reports whether encoded is not marked as [Unusable]. As in Django,
// an empty or unreadable hash counts as usable: its owner may reset it.
func IsUsable(encoded string) bool { return !strings.HasPrefix(encoded, unusablePrefix) }

func newSalt() string { return randomText(alphanumeric, saltLength) }

func randomText(alphabet string, length int) string {
	// Bytes past the last whole multiple would favour the first characters.
	limit := 256 - 256%len(alphabet)
	text := make([]byte, 0, length)
	var pool [64]byte
	for len(text) < length {
		rand.Read(pool[:])
		for _, b := range pool {
			if int(b) < limit && len(text) < length {
				text = append(text, alphabet[int(b)%len(alphabet)])
			}
		}
	}
	return string(text)
}
