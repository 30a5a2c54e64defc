package authn

import (
	"fmt"
	"log/slog"

	"github.com/regent-auth/regent/internal/redact"
)

// Format prints [User.String], or for %#v [User.GoString]. It takes a nil pointer.
func (u *User) Format(state fmt.State, verb rune) {
	text := u.String()
	if verb == 'v' && state.Flag('#') {
		text, verb = "(*authn.User)(nil)", 's'
		if u != nil {
			text = "&" + u.GoString()
		}
	}
	_, _ = fmt.Fprintf(state, fmt.FormatString(state, verb), text) // fmt's own buffer cannot fail.
}

// GoString lists u's fields without the hash.
func (u User) GoString() string { return redact.Struct(u, "Password") }

// Error is [User.String] for a User value, and keeps its hash out of fmt and slog.
// A User is never returned as an error. This is the only method that fmt looks for
// which can have a value receiver here: the others must take a nil pointer.
func (u User) Error() string { return u.String() }

// Format hides the key and the values, of a Session value as well as a pointer.
func (s Session) Format(state fmt.State, verb rune) {
	_, _ = fmt.Fprintf(state, fmt.FormatString(state, verb), s.String()) // fmt's own buffer cannot fail.
}

// GoString is String, for %#v.
func (c Credentials) GoString() string { return c.String() }

// String describes e without its secrets.
func (e Enrolment) String() string { return redact.Struct(e, "Secret", "URL", "QRCode") }

// GoString is String, for %#v.
func (e Enrolment) GoString() string { return e.String() }

// String describes t without its secrets.
func (t Trip) String() string { return redact.Struct(t, "State", "Memo") }

// GoString is String, for %#v.
func (t Trip) GoString() string { return t.String() }

// LogValue is String, for structured logs.
func (t Trip) LogValue() slog.Value { return slog.StringValue(t.String()) }

// String describes b without its secrets.
func (b FixedBackend) String() string { return redact.Struct(b, "PasswordHash") }

// GoString is String, for %#v.
func (b FixedBackend) GoString() string { return b.String() }

// LogValue is String, for structured logs.
func (b FixedBackend) LogValue() slog.Value { return slog.StringValue(b.String()) }
