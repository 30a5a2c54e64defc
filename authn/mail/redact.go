package mail

import (
	"log/slog"

	"github.com/regent-auth/regent/internal/redact"
)

// String describes c without its secrets.
func (c SMTPConfig) String() string { return redact.Struct(c, "Password") }

// GoString is String, for %#v.
func (c SMTPConfig) GoString() string { return c.String() }

// LogValue is String, for structured logs.
func (c SMTPConfig) LogValue() slog.Value { return slog.StringValue(c.String()) }

// String describes m without its body, which may hold a reset link.
func (m Message) String() string { return redact.Struct(m, "Text", "HTML") }

// GoString is String, for %#v.
func (m Message) GoString() string { return m.String() }

// LogValue is String, for structured logs.
func (m Message) LogValue() slog.Value { return slog.StringValue(m.String()) }
