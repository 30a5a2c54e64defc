package accounts

import (
	"log/slog"

	"github.com/regent-auth/regent/internal/redact"
)

// LogValue keeps what was typed out of structured logs.
func (f LoginForm) LogValue() slog.Value { return f.Credentials.LogValue() }

// String describes f without its secrets.
func (f SignUpForm) String() string { return redact.Struct(f, "Password1", "Password2") }

// GoString is String, for %#v.
func (f SignUpForm) GoString() string { return f.String() }

// String describes f without its secrets.
func (f SetPasswordForm) String() string { return redact.Struct(f, "NewPassword1", "NewPassword2") }

// GoString is String, for %#v.
func (f SetPasswordForm) GoString() string { return f.String() }

// String describes f without its secrets.
func (f PasswordChangeForm) String() string {
	return redact.Struct(f, "OldPassword", "NewPassword1", "NewPassword2")
}

// GoString is String, for %#v.
func (f PasswordChangeForm) GoString() string { return f.String() }
