package mail

import (
	"context"
	"errors"
	"fmt"
	"net/mail"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxHeaderBytes = 998 // RFC 5322's longest line.
	maxRecipients  = 100 // The fewest that RFC 5321 lets a server accept.
	maxBodyBytes   = 10 << 20
)

// ErrInvalidMessage means that a message was refused before any attempt to send it.
var ErrInvalidMessage = errors.New("mail: invalid message")

// A Sender delivers mail. It must be safe for concurrent use.
type Sender interface {
	// Send returns once the message has been accepted for delivery, or ctx ends.
	Send(ctx context.Context, message Message) error
}

// A Message is one e-mail.
type Message struct {
	// From is an address, with or without a name: "News <news@example.org>".
	From string
	// To holds bare addresses: "kim@example.org".
	To      []string
	Subject string
	// Text is the body. HTML, if set, is sent beside it as an alternative.
	Text, HTML string
}

// Validate returns an [ErrInvalidMessage] if a header could smuggle in another
// header or recipient, or if m is over a limit: 998 bytes a header, 100
// recipients, 10 MiB of body. The senders of this package call it.
func (m Message) Validate() error {
	if err := m.validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidMessage, err)
	}
	return nil
}

func (m Message) validate() error {
	if _, err := parseAddress("From", m.From); err != nil {
		return err
	}
	if len(m.To) == 0 || len(m.To) > maxRecipients {
		return fmt.Errorf("it has %d recipients, and needs 1 to %d", len(m.To), maxRecipients)
	}
	for _, to := range m.To {
		parsed, err := parseAddress("To", to)
		if err != nil {
			return err
		}
		// "kim@example.org <eve@example.net>" parses, and is Eve's.
		if parsed.Address != to {
			return fmt.Errorf("header To: %q is not a bare address", to)
		}
	}
	if len(m.Text)+len(m.HTML) > maxBodyBytes {
		return fmt.Errorf("the body is longer than %d bytes", maxBodyBytes)
	}
	return checkHeader("Subject", m.Subject)
}

func parseAddress(header, value string) (*mail.Address, error) {
	if err := checkHeader(header, value); err != nil {
		return nil, err
	}
	address, err := mail.ParseAddress(value)
	if err != nil {
		return nil, fmt.Errorf("header %s: %q is not an address: %w", header, value, err)
	}
	return address, nil
}

func checkHeader(header, value string) error {
	switch {
	case len(value) > maxHeaderBytes:
		return fmt.Errorf("header %s is longer than %d bytes", header, maxHeaderBytes)
	case !utf8.ValidString(value):
		return fmt.Errorf("header %s is not valid UTF-8", header)
	case strings.ContainsFunc(value, unicode.IsControl):
		return fmt.Errorf("header %s holds a line break or other control character", header)
	}
	return nil
}
