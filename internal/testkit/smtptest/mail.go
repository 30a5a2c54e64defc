package smtptest

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net/mail"
	"strings"
)

// Mail is a message as it arrived, decoded.
type Mail struct {
	// From and To are the envelope's: where the mail really goes.
	From                string
	To                  []string
	Header              mail.Header
	Subject, Text, HTML string
	// Encrypted reports whether it came over TLS.
	Encrypted bool
}

type envelope struct {
	from      string
	to        []string
	data      []byte
	encrypted bool
}

func (e envelope) open() (Mail, error) {
	message, err := mail.ReadMessage(bytes.NewReader(e.data))
	if err != nil {
		return Mail{}, err
	}
	m := Mail{From: e.from, To: e.to, Header: message.Header, Encrypted: e.encrypted}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(m.Header.Get("Subject")); err != nil {
		return Mail{}, err
	}
	kind, params, err := mime.ParseMediaType(m.Header.Get("Content-Type"))
	if err != nil {
		return Mail{}, err
	}
	if !strings.HasPrefix(kind, "multipart/") {
		err = m.readBody(kind, quotedprintable.NewReader(message.Body))
		return m, err
	}
	for parts := multipart.NewReader(message.Body, params["boundary"]); ; {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return m, nil
		}
		if err == nil {
			err = m.readBody(part.Header.Get("Content-Type"), part)
		}
		if err != nil {
			return Mail{}, err
		}
	}
}

func (m *Mail) readBody(kind string, r io.Reader) error {
	body, err := io.ReadAll(r)
	if strings.HasPrefix(kind, "text/html") {
		m.HTML = string(body)
	} else {
		m.Text = string(body)
	}
	return err
}
