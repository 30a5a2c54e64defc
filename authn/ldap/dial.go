package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"

	goldap "github.com/go-ldap/ldap/v3"
)

// A server is where the directory is, and how the way there is protected.
type server struct {
	addr                  string
	tls                   *tls.Config
	implicitTLS, startTLS bool
}

func newServer(c Config) (server, error) {
	u, err := url.Parse(c.URL)
	if err != nil || u.Hostname() == "" || u.User != nil || len(u.Path) > 1 || (u.Scheme != "ldap" && u.Scheme != "ldaps") {
		return server{}, errors.New(`the URL must be "ldaps://host[:port]" or "ldap://host[:port]"`)
	}
	s := server{implicitTLS: u.Scheme == "ldaps", startTLS: u.Scheme == "ldap" && !c.InsecureNoTLS}
	port := goldap.DefaultLdapPort
	if s.implicitTLS {
		port = goldap.DefaultLdapsPort
	}
	s.addr = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	s.tls = cmp.Or(c.TLS, &tls.Config{MinVersion: tls.VersionTLS12}).Clone()
	s.tls.ServerName = cmp.Or(s.tls.ServerName, u.Hostname())
	return s, nil
}

// withConnection runs use on a connection of its own, since a bind changes whom a
// connection speaks for.
func (s server) withConnection(ctx context.Context, use func(*goldap.Conn) error) error {
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", s.addr)
	if err != nil {
		return err
	}
	// go-ldap's requests take no context; closing the socket ends them.
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()

	transport := raw
	if s.implicitTLS {
		secured := tls.Client(raw, s.tls)
		if err := secured.HandshakeContext(ctx); err != nil {
			return errors.Join(err, raw.Close())
		}
		transport = secured
	}
	conn := goldap.NewConn(transport, s.implicitTLS)
	conn.Start()
	defer func() { _ = conn.Close() }()
	if s.startTLS {
		if err := conn.StartTLS(s.tls); err != nil {
			return fmt.Errorf("StartTLS: %w", err)
		}
	}
	return use(conn)
}
