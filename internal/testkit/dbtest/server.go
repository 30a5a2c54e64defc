package dbtest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/dburl"
)

// A Server is a throw-away database server that one test may stop and start.
type Server struct {
	engine       engine
	program, dir string
	args         []string
	url          string
	attr         *syscall.SysProcAttr

	janitor, running *guard
}

// StartMySQL starts a MariaDB server for this test alone, and returns it with
// an empty database on it.
func StartMySQL(t testing.TB) (*Server, *bun.DB) {
	t.Helper()
	s, err := newServer(mariadb)
	mariadb.check(t, err)
	t.Cleanup(s.remove)
	admin := open(t, s.url)
	_, address := createDatabase(t, mariadb, admin, s.url)
	// InnoDB cannot recover from a crash before its files were first written out.
	if _, err := admin.ExecContext(t.Context(), "SHUTDOWN"); err != nil {
		t.Fatal(err)
	}
	admin.SetMaxIdleConns(0)
	<-s.running.done
	s.Start(t)
	return s, open(t, address)
}

// Stop kills the server, as a crash would.
func (s *Server) Stop() {
	if s.running != nil {
		s.running.release()
		s.running = nil
	}
}

// Start starts a stopped server on the same data and address, and waits until
// it answers.
func (s *Server) Start(t testing.TB) {
	t.Helper()
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
}

func newServer(e engine) (*Server, error) {
	s := &Server{engine: e}
	var err error
	if s.program, err = e.find(); err != nil {
		return nil, err
	}
	if s.dir, err = os.MkdirTemp("", "regent-db-"); err != nil {
		return nil, err
	}
	if s.attr, err = detached(s.dir, e.refusesRoot); err == nil {
		// The second try is for a server that was still writing during the first.
		s.janitor, err = s.guard(`read _; rm -rf "$0" || { sleep 2; rm -rf "$0"; }`, s.dir)
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	if err = e.prepare(s); err == nil {
		err = s.start()
	}
	if err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

func (s *Server) data() string { return filepath.Join(s.dir, "data") }

func (s *Server) remove() {
	s.Stop()
	s.janitor.release()
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), program, args...)
	cmd.Dir, cmd.SysProcAttr = s.dir, s.attr
	return cmd
}

// supervise runs "$@" until it ends or standard input closes, when it gets the signal $0.
const supervise = `exec 3<&0
"$@" >log 2>&1 & server=$!
{ read _ <&3; kill -"$0" $server; } & watcher=$!
wait $server; kill $watcher`

func (s *Server) start() (err error) {
	if s.running, err = s.guard(supervise, append([]string{s.engine.signal, s.program}, s.args...)...); err != nil {
		return err
	}
	deadline := time.After(2 * time.Minute)
	for {
		db, err := dburl.Open(context.Background(), s.url)
		if err == nil {
			return db.Close()
		}
		select {
		case <-time.After(25 * time.Millisecond):
			continue
		case <-s.running.done:
		case <-deadline:
		}
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		return fmt.Errorf("%s did not start: %w\n%s", s.program, err, log)
	}
}

// A guard is a shell that cleans up when its standard input closes. The system
// closes it when the test binary ends, even by a panic or a kill.
type guard struct {
	stdin *os.File
	done  chan struct{}
}

func (s *Server) guard(script string, args ...string) (*guard, error) {
	cmd := s.command("/bin/sh", append([]string{"-c", script}, args...)...)
	shellsEnd, stdin, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = shellsEnd.Close() }()
	cmd.Stdin = shellsEnd
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, stdin.Close())
	}
	g := &guard{stdin: stdin, done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // a killed server's status says nothing
		_ = stdin.Close()
		close(g.done)
	}()
	return g, nil
}

func (g *guard) release() {
	_ = g.stdin.Close() // closed already if the shell has ended
	<-g.done
}
