package mail

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode"
)

// Console returns a Sender that prints each message's headers and text to w,
// unencoded, so that links can be clicked. It is for development: whoever reads w
// can use the reset links.
func Console(w io.Writer) Sender { return &console{w: w} }

type console struct {
	mu sync.Mutex
	w  io.Writer
}

func (c *console) Send(_ context.Context, m Message) error {
	if err := m.Validate(); err != nil {
		return err
	}
	text := strings.TrimRight(strings.Map(printable, m.Text), "\n")
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err := fmt.Fprintf(c.w, "From: %s\nTo: %s\nSubject: %s\n\n%s\n%s\n",
		m.From, strings.Join(m.To, ", "), m.Subject, text, strings.Repeat("-", 72))
	return err
}

// printable drops the characters with which a user's name could control a terminal.
func printable(r rune) rune {
	if unicode.IsControl(r) && r != '\n' && r != '\t' {
		return -1
	}
	return r
}
