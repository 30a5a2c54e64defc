package oidc

import (
	"log/slog"

	"github.com/regent-auth/regent/internal/redact"
)

// String describes c without its secrets.
func (c Config) String() string { return redact.Struct(c, "ClientSecret") }

// GoString is String, for %#v.
func (c Config) GoString() string { return c.String() }

// LogValue is String, for structured logs.
func (c Config) LogValue() slog.Value { return slog.StringValue(c.String()) }
