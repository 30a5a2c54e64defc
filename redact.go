package regent

import (
	"log/slog"

	"github.com/regent-auth/regent/internal/redact"
)

// String describes c without its secrets.
func (c Config) String() string { return redact.Struct(c, "SecretKey", "SecretKeyFallbacks") }

// GoString is String, for %#v.
func (c Config) GoString() string { return c.String() }

// LogValue is String, for structured logs.
func (c Config) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String describes n without its secrets.
func (n NewUser) String() string { return redact.Struct(n, "Password") }

// GoString is String, for %#v.
func (n NewUser) GoString() string { return n.String() }

// String describes l without its secrets.
func (l ResetLink) String() string { return redact.Struct(l, "Token") }

// GoString is String, for %#v.
func (l ResetLink) GoString() string { return l.String() }

// LogValue is String, for structured logs.
func (l ResetLink) LogValue() slog.Value { return slog.StringValue(l.String()) }

// String shows nothing of the site's settings, which hold its keys.
func (*Auth) String() string { return "regent.Auth" }

// GoString is String, for %#v.
func (a *Auth) GoString() string { return a.String() }
