package smtptest

import (
	"crypto/tls"
	"encoding/base64"
	"net"
	"net/textproto"
	"strings"

	"github.com/regent-auth/regent/authn/mail"
)

// conversation is the state of one connection.
type conversation struct {
	server              *Server
	conn                net.Conn
	text                *textproto.Conn
	encrypted, signedIn bool
	envelope            envelope
}

func (s *Server) converse(conn net.Conn) {
	c := &conversation{server: s, conn: conn, text: textproto.NewConn(conn)}
	if s.Config.Security == mail.ImplicitTLS {
		c.encrypt()
	}
	for reply := "220 smtptest"; c.text.PrintfLine("%s", reply) == nil; {
		line, err := c.text.ReadLine()
		if err != nil {
			return
		}
		verb, argument, _ := strings.Cut(line, " ")
		if verb == "STARTTLS" && c.offersTLS() {
			_ = c.text.PrintfLine("220 go ahead")
			c.encrypt()
			// The client speaks first after the handshake, with a new EHLO.
			if _, err := c.text.ReadLine(); err != nil {
				return
			}
			verb = "EHLO"
		}
		reply = c.answer(verb, argument)
	}
}

func (c *conversation) offersTLS() bool {
	return c.server.Config.Security == mail.StartTLS && !c.encrypted
}

func (c *conversation) encrypt() {
	c.text, c.encrypted = textproto.NewConn(tls.Server(c.conn, c.server.tls)), true
}

func (c *conversation) answer(verb, argument string) string {
	switch verb {
	case "EHLO":
		if c.offersTLS() {
			return "250-smtptest\r\n250 STARTTLS"
		}
		return "250-smtptest\r\n250-8BITMIME\r\n250-SMTPUTF8\r\n250 AUTH PLAIN"
	case "AUTH":
		want := "\x00" + c.server.Config.Username + "\x00" + c.server.Config.Password
		if c.signedIn = argument == "PLAIN "+base64.StdEncoding.EncodeToString([]byte(want)); !c.signedIn {
			return "535 wrong username or password"
		}
		return "235 welcome"
	case "NOOP", "RSET":
		return "250 ok"
	case "QUIT":
		return "221 bye"
	case "MAIL", "RCPT", "DATA":
		return c.receive(verb, argument)
	}
	return "502 not implemented"
}

func (c *conversation) receive(verb, argument string) string {
	if !c.signedIn {
		return "530 sign in first"
	}
	_, address, _ := strings.Cut(argument, "<")
	address, _, _ = strings.Cut(address, ">")
	switch verb {
	case "MAIL":
		c.envelope = envelope{from: address, encrypted: c.encrypted}
	case "RCPT":
		c.envelope.to = append(c.envelope.to, address)
	default:
		_ = c.text.PrintfLine("354 go ahead")
		var err error
		if c.envelope.data, err = c.text.ReadDotBytes(); err != nil {
			return "451 the message was cut short"
		}
		select {
		case c.server.inbox <- c.envelope:
		default:
			return "452 the inbox is full"
		}
	}
	return "250 ok"
}
