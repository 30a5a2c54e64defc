// Package smtptest runs an SMTP server on loopback, and hands a test the mail
// that reached it.
package smtptest

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/internal/testkit/testcert"
)

// A Server takes mail from a client that signs in as [Server.Config] says.
type Server struct {
	// Config reaches this server and trusts its certificate.
	Config mail.SMTPConfig

	tls   *tls.Config
	inbox chan envelope
	stop  func()
}

// Start runs a server that offers STARTTLS, until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	return StartWith(t, mail.StartTLS)
}

// StartWith runs a server with the given security, until the test ends.
func StartWith(t testing.TB, security mail.Security) *Server {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	cert := testcert.New(t)
	var running sync.WaitGroup
	s := &Server{
		Config: mail.SMTPConfig{
			Addr:     listener.Addr().String(),
			Username: "postmaster",
			Password: "letterbox",
			Security: security,
			TLS:      cert.Client,
		},
		tls:   cert.Server,
		inbox: make(chan envelope, 1000),
		stop:  func() { cancel(); _ = listener.Close(); running.Wait() },
	}
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() {
				defer func() { _ = conn.Close() }()
				defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
				s.converse(conn)
			})
		}
	})
	t.Cleanup(s.Stop)
	return s
}

// Stop takes the server down.
func (s *Server) Stop() { s.stop() }

// Sender returns a sender that delivers to s.
func (s *Server) Sender(t testing.TB) mail.Sender {
	t.Helper()
	sender, err := mail.NewSMTP(s.Config)
	if err != nil {
		t.Fatal(err)
	}
	return sender
}

// Unread counts the messages that have arrived and that Next has not returned.
func (s *Server) Unread() int { return len(s.inbox) }

// Next waits for the next message, and fails the test if none comes.
func (s *Server) Next(t testing.TB) Mail {
	t.Helper()
	select {
	case e := <-s.inbox:
		m, err := e.open()
		if err != nil {
			t.Fatalf("unreadable mail: %v\n%s", err, e.data)
		}
		return m
	case <-time.After(30 * time.Second):
		t.Fatal("no mail arrived")
		return Mail{}
	}
}
