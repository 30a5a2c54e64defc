package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// The tutorial is followed as a reader would: in an empty folder, each file is
// saved and each command is run, and must print what the page shows.
func TestTheTutorialWorksFromAnEmptyFolder(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	page := string(must(os.ReadFile(filepath.Join(repository, "docs", "tutorial.md"))))
	r := &reader{t: t, folder: t.TempDir(), env: append(os.Environ(), "GOWORK=off", "no_proxy=*")}
	r.env = append(r.env, "REGENT_DB="+dbtest.URL(dbtest.MySQL(t)), "REGENT_SECRET_KEY="+randomKey())

	steps := regexp.MustCompile("(?s)Save as `([^`]+)`:\n\n```\\w+\n(.*?)```|```console\n(.*?)```").FindAllStringSubmatch(page, -1)
	for _, step := range steps {
		if step[1] != "" {
			r.save(step[1], step[2])
			continue
		}
		for _, exchange := range strings.Split("\n"+step[3], "\n$ ")[1:] {
			command, shown, _ := strings.Cut(exchange, "\n")
			r.run(command, strings.TrimSpace(shown))
		}
	}
	if r.address == "" || r.compared < 5 {
		t.Errorf("the server's address is %q, and %d outputs were compared", r.address, r.compared)
	}
}

// A reader follows the tutorial.
type reader struct {
	t      *testing.T
	folder string
	env    []string
	// address is the server's, once it runs.
	address  string
	compared int
}

func (r *reader) save(name, text string) {
	path := filepath.Join(r.folder, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		r.t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

func (r *reader) run(command, shown string) {
	switch {
	case strings.HasPrefix(command, "export "):
		return // The test has a database and a key of its own.
	case strings.HasPrefix(command, "./notes serve "):
		r.serve()
		return
	case command == "go mod tidy":
		// Tidy needs the network. This takes the same versions from the module cache.
		r.save("go.sum", string(must(os.ReadFile(filepath.Join(repository, "go.sum")))))
		command = "go mod edit -require github.com/regent-auth/regent@v0.0.0 && go list -mod=mod -deps -test"
	}
	shell := exec.CommandContext(r.t.Context(), "sh", "-c", strings.NewReplacer("/path/to/checkout", `"$0"`, "127.0.0.1:8002", r.address).Replace(command), repository)
	shell.Dir, shell.Env = r.folder, r.env
	output, err := shell.CombinedOutput()
	// can exits with 1 for a refusal.
	if err != nil && !strings.HasPrefix(shown, "refused") {
		r.t.Fatalf("%s: %v\n%s", command, err, output)
	}
	if shown == "" {
		return
	}
	r.compared++
	if got := strings.TrimSpace(string(output)); got != shown {
		r.t.Errorf("%s printed\n%s\nand the page shows\n%s", command, got, shown)
	}
}

func (r *reader) serve() {
	output, server := newConsole(), exec.CommandContext(r.t.Context(), filepath.Join(r.folder, "notes"), "serve", "127.0.0.1:0")
	server.Env, server.Stdout, server.Stderr = r.env, output, output
	if err := server.Start(); err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { _ = server.Wait() })
	r.address = output.await(r.t, `127\.0\.0\.1:\d+`)
}
