package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/regent-auth/regent/cmd/demo/internal/sample"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// repository is found before any test changes its folder.
var repository = must(filepath.Abs("../.."))

func readme(t *testing.T) string {
	t.Helper()
	return string(must(os.ReadFile(filepath.Join(repository, "README.md"))))
}

func TestTheREADMEShowsTheWholeProgram(t *testing.T) {
	t.Parallel()
	example := filepath.Join(repository, "examples", "guard")
	program := string(must(os.ReadFile(filepath.Join(example, "main.go"))))
	rule := string(must(os.ReadFile(filepath.Join(example, "rules", "story.rego"))))
	if text := readme(t); !strings.Contains(text, "```go\n"+program+"```") || !strings.Contains(text, "```rego\n"+rule+"```") {
		t.Error("the README does not show examples/guard as it is")
	}
	if lines := strings.Count(program, "\n"); lines > 40 {
		t.Errorf("the program has %d lines", lines)
	}
}

func TestTheREADMEsProgramGuardsItsRoute(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	example, folder := filepath.Join(repository, "examples", "guard"), t.TempDir()
	binary := filepath.Join(folder, "guard.exe")
	if output, err := exec.Command("go", "-C", example, "build", "-o", binary).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if err := os.CopyFS(filepath.Join(folder, "rules"), os.DirFS(filepath.Join(example, "rules"))); err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(folder, sampleFile)
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if status, _, stderr := command(t, "--db", "sqlite:"+file, "sample"); status != 0 {
		t.Fatal(stderr)
	}

	output, server := newConsole(), exec.CommandContext(t.Context(), binary)
	server.Dir, server.Stdout, server.Stderr = folder, output, output
	server.Env = append(os.Environ(), "PORT=0", "SECRET_KEY="+randomKey())
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })

	v := newVisitor(t, "http://"+output.await(t, `127\.0\.0\.1:\d+`))
	v.get("/stories/1/edit/").goesTo("/accounts/login/?next=/stories/1/edit/")
	v.signIn("wanda", sample.Password)
	v.get("/stories/1/edit/").is(200, `"AuthorID":1`)
	v.get("/stories/2/edit/").is(403)
	v.get("/stories/3/edit/").is(404)
}
