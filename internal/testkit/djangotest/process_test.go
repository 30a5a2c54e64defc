package djangotest_test

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

const secretKey = "django-insecure-a key for tests, with $pecial (characters) in it"

var (
	python = cmp.Or(os.Getenv("REGENT_TEST_PYTHON"), "/usr/bin/python3")
	// scratch lasts as long as the test binary.
	scratch string
)

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "regent-django-"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	m.Run()
}

var findDjango = sync.OnceValues(func() ([]byte, error) {
	// The cache of go test knows only the files that this process looks at.
	_ = filepath.WalkDir("../../..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		_, _ = os.Stat(path)
		return nil
	})
	return exec.CommandContext(context.Background(), python, "-c", "import django, guardian, argon2, MySQLdb, psycopg2").CombinedOutput()
})

func requireDjango(t testing.TB) {
	t.Helper()
	if out, err := findDjango(); err != nil {
		dbtest.Missing(t, "no Django: install the python3-* packages of .ci/install, or set REGENT_TEST_PYTHON (%v: %s)", err, bytes.TrimSpace(out))
	}
}

var buildDemo = sync.OnceValues(func() ([]byte, error) {
	return exec.CommandContext(context.Background(), "go", "build", "-ldflags=-w", "-o", scratch, "../../../cmd/demo").CombinedOutput()
})

// command runs with env, and with none of the developer's own REGENT_* settings.
func command(t testing.TB, env []string, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "REGENT_") }), env...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	return cmd
}

func pythonCommand(t testing.TB, db *bun.DB, settings string, args ...string) *exec.Cmd {
	cmd := command(t, []string{
		"DJANGO_SETTINGS_MODULE=project.settings." + settings, "SITE_DB=" + dbtest.URL(db), "SITE_SECRET_KEY=" + secretKey,
		"PYTHONDONTWRITEBYTECODE=1",
	}, python, args...)
	cmd.Dir = "testdata/site"
	return cmd
}

// A process runs until its test ends. Its messages are shown if that fails.
type process struct {
	stdin  io.Writer
	stdout *bufio.Reader

	mu       sync.Mutex
	messages bytes.Buffer
	// wrote is signalled after each message.
	wrote chan struct{}
}

func start(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{wrote: make(chan struct{}, 1)}
	stdin, err := cmd.StdinPipe()
	must(t, err)
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	p.stdin, p.stdout, cmd.Stderr = stdin, bufio.NewReader(stdout), p
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // The test's context has ended it.
		if t.Failed() {
			text := p.log()
			t.Logf("%s said:\n%s", filepath.Base(cmd.Path), text[max(0, len(text)-1500):])
		}
	})
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case p.wrote <- struct{}{}:
	default:
	}
	return p.messages.Write(text)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.messages.String()
}

func (p *process) line(t testing.TB) string {
	t.Helper()
	line, err := p.stdout.ReadString('\n')
	must(t, err)
	return strings.TrimSpace(line)
}

// A console is the Django site's process: see testdata/site/console.py.
type console struct {
	*process
	url string
}

func startDjango(t testing.TB, db *bun.DB, settings string) console {
	t.Helper()
	requireDjango(t)
	p := start(t, pythonCommand(t, db, settings, "console.py"))
	return console{p, p.line(t)}
}

// python runs code in Django, and returns what it printed.
func (c console) python(t testing.TB, format string, args ...any) string {
	t.Helper()
	must(t, json.NewEncoder(c.stdin).Encode(fmt.Sprintf(format, args...)))
	var answer struct{ Printed, Raised string }
	must(t, json.Unmarshal([]byte(c.line(t)), &answer))
	if answer.Raised != "" {
		t.Fatal(answer.Raised)
	}
	return answer.Printed
}

// holds fails the test unless a Python expression is true in Django.
func (c console) holds(t testing.TB, format string, args ...any) {
	t.Helper()
	if expression := fmt.Sprintf(format, args...); c.python(t, "print(bool(%s))", expression) != "True" {
		t.Fatalf("in Django this is false: %s", expression)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
