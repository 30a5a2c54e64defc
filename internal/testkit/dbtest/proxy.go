package dbtest

import (
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/dburl"
)

// A Fault is what a [Proxy] does to one statement.
type Fault string

const (
	// LoseStatement cuts the connection before the server has the statement.
	LoseStatement Fault = "lose the statement"
	// LoseAnswer lets the server run the statement, and cuts the connection in
	// place of its answer. After a COMMIT, the write stands but seems to have failed.
	LoseAnswer Fault = "lose the answer"
	// Hang keeps the connection open, and passes nothing more.
	Hang Fault = "hang"
)

// A Proxy stands on loopback in front of a MariaDB database from this package,
// and breaks the connection at a chosen statement.
type Proxy struct {
	// URL reaches the database through the proxy.
	URL string

	mu     sync.Mutex
	plan   plan
	struck string
	hung   []net.Conn
}

type plan struct {
	fault     Fault
	prefix    string
	countdown int
	then      func()
}

// StartProxy runs a proxy to db's database until the test ends.
func StartProxy(t testing.TB, db *bun.DB) *Proxy {
	t.Helper()
	address, err := url.Parse(URL(db))
	if err != nil {
		t.Fatal(err)
	}
	target, err := dburl.Parse(URL(db))
	if err != nil {
		t.Fatal(err)
	}
	server, err := mysql.ParseDSN(target.DSN)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	// Without its parameters the URL asks for no TLS, which would hide the statements.
	address.Host, address.RawQuery = listener.Addr().String(), ""
	p := &Proxy{URL: address.String()}
	t.Cleanup(func() { _ = listener.Close(); p.Mend() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if upstream, err := new(net.Dialer).DialContext(t.Context(), server.Net, server.Addr); err == nil {
				go p.relay(client, upstream)
			} else {
				_ = client.Close()
			}
		}
	}()
	return p
}

// Open connects to the database through the proxy.
func (p *Proxy) Open(t testing.TB) *bun.DB {
	t.Helper()
	return open(t, p.URL)
}

// Strike applies fault to the nth statement from now that starts with prefix,
// on whichever connection, and at that moment calls then, unless it is nil.
func (p *Proxy) Strike(fault Fault, prefix string, nth int, then func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.plan, p.struck = plan{fault, prefix, nth, then}, ""
}

// Mend calls off the strike and closes the connections that hang. It returns
// the statement that was struck, or "".
func (p *Proxy) Mend() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.hung {
		_ = conn.Close()
	}
	p.plan, p.hung = plan{}, nil
	return p.struck
}

func (p *Proxy) faultFor(statement string, client net.Conn) Fault {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !strings.HasPrefix(statement, p.plan.prefix) {
		return ""
	}
	if p.plan.countdown--; p.plan.countdown != 0 {
		return ""
	}
	if p.struck = statement; p.plan.fault == Hang {
		p.hung = append(p.hung, client)
	}
	if p.plan.then != nil {
		p.plan.then()
	}
	return p.plan.fault
}

func (p *Proxy) relay(client, server net.Conn) {
	cut := func() { _, _ = client.Close(), server.Close() }
	defer cut()
	var loseAnswer atomic.Bool
	go func() {
		defer cut()
		for buffer := make([]byte, 32<<10); ; {
			n, err := server.Read(buffer)
			if err != nil || loseAnswer.Load() {
				return
			}
			_, _ = client.Write(buffer[:n]) // The loop below sees a client that has gone.
		}
	}()
	for {
		packet, statement, err := readPacket(client)
		if err != nil {
			return
		}
		if statement != "" {
			switch p.faultFor(statement, client) {
			case LoseStatement:
				return
			case LoseAnswer:
				loseAnswer.Store(true)
			case Hang:
				_, _ = io.Copy(io.Discard, client)
				return
			}
		}
		if _, err := server.Write(packet); err != nil {
			return
		}
	}
}

// readPacket reads three bytes of length, a sequence number and the payload. A
// statement is packet 0 of its exchange, and starts with the byte of COM_QUERY.
func readPacket(r io.Reader) (packet []byte, statement string, err error) {
	const comQuery = 3
	packet = make([]byte, 4)
	if _, err := io.ReadFull(r, packet); err != nil {
		return nil, "", err
	}
	packet = slices.Concat(packet, make([]byte, int(packet[0])|int(packet[1])<<8|int(packet[2])<<16))
	if _, err := io.ReadFull(r, packet[4:]); err != nil {
		return nil, "", err
	}
	if len(packet) > 4 && packet[3] == 0 && packet[4] == comQuery {
		statement = string(packet[5:])
	}
	return packet, statement, nil
}
