package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"syscall"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

const sharedKey = "one-secret-key-for-every-instance-under-test"

// binaryDir is made, and removed, by TestMain.
var binaryDir string

var buildDemo = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(binaryDir, "demo.exe")
	if output, err := exec.Command("go", "-C", repository, "build", "-o", binary, "./cmd/demo").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return binary, nil
})

// A process is the demo as it is deployed: its own binary, with the real cost of a hash.
type process struct {
	*newsroom
	pid int
}

func startProcess(t *testing.T, db *bun.DB, flags ...string) process {
	t.Helper()
	binary, err := buildDemo()
	if err != nil {
		t.Fatal(err)
	}
	output := newConsole()
	cmd := exec.Command(binary, append([]string{"serve", "--addr=127.0.0.1:0", "--signup", "--trusted-proxy=127.0.0.1", "--request-timeout=100s"}, flags...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = t.TempDir(), output, output
	cmd.Env = append(os.Environ(), "REGENT_DB="+dbtest.URL(db), "REGENT_SECRET_KEY="+sharedKey)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	n := &newsroom{
		t: t, console: output,
		interrupt: sync.OnceFunc(func() { _ = cmd.Process.Signal(syscall.SIGTERM) }), // A second signal would kill it.
		wait:      sync.OnceValue(func() int { _ = cmd.Wait(); return cmd.ProcessState.ExitCode() }),
	}
	t.Cleanup(n.stop)
	n.url = output.await(t, `http://127\.0\.0\.1:\d+\b`)
	return process{n, cmd.Process.Pid}
}

func startThree(t *testing.T, db *bun.DB) []process {
	t.Helper()
	return []process{startProcess(t, db), startProcess(t, db), startProcess(t, db)}
}

// megabytes returns VmRSS, the resident memory, or VmHWM, its peak. Only Linux tells; elsewhere it is 0.
func (p process) megabytes(field string) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
	match := regexp.MustCompile(field + `:\s+(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	return must(strconv.Atoi(string(match[1]))) * 1024 / 1e6
}

// at returns the same browser, sent to another instance. Cookies ignore the port.
func (v *visitor) at(p process) *visitor {
	moved := *v
	moved.url = p.url
	return &moved
}

// count returns the number of rows in a table, which may be followed by a condition.
func count(t *testing.T, db bun.IDB, rows string) (n int) {
	t.Helper()
	if err := db.NewRaw("SELECT COUNT(*) FROM "+rows).Scan(t.Context(), &n); err != nil {
		t.Fatal(err)
	}
	return n
}
