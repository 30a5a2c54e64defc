package dbtest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

// The go command builds each test binary in a private folder, which it removes when it ends.
var workFolder = regexp.MustCompile(`^(/.*/go-build\d+)/b\d+/[^/]+$`)

// goCommand returns the process and the folder of the go test that runs this binary.
func goCommand() (pid int, folder string, ok bool) {
	pid, match := os.Getppid(), workFolder.FindStringSubmatch(os.Args[0])
	if match == nil {
		return 0, "", false
	}
	// If go has been killed, the parent is a process that may never end.
	name, err := os.ReadFile(fmt.Sprintf("/proc/%d/comm", pid))
	return pid, match[1], string(name) == "go\n" || err != nil && pid != 1
}

// throwAwayURL returns the address of the server that the packages of this go
// test command share. The first to ask starts it. A test binary that is run in
// another way gets a server of its own.
func throwAwayURL(e engine) (string, error) {
	pid, folder, ok := goCommand()
	if !ok {
		s, err := newServer(e)
		if err != nil {
			return "", err
		}
		return s.url, nil
	}
	path := filepath.Join(folder, "regent-"+e.program)
	lock, err := lockFile(path + ".lock")
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	if address, err := os.ReadFile(path); err == nil && len(address) > 0 {
		return string(address), nil
	}
	s, err := newServer(e)
	if err != nil {
		return "", err
	}
	if err := s.keepWhile(pid, folder); err != nil {
		return "", err
	}
	return s.url, os.WriteFile(path, []byte(s.url), 0o600)
}

// keepWhile lets the server outlive this binary, until the process or the
// folder is gone. Until then a shell holds the guards' standard input open.
func (s *Server) keepWhile(pid int, folder string) (err error) {
	const wait = `while kill -0 "$0" && [ -d "$1" ]; do sleep 1; done`
	cmd := exec.CommandContext(context.Background(), "/bin/sh", "-c", wait, strconv.Itoa(pid), folder)
	cmd.Dir, cmd.ExtraFiles = "/", []*os.File{s.running.stdin, s.janitor.stdin}
	if cmd.SysProcAttr, err = detached("", false); err != nil {
		return err
	}
	return cmd.Start()
}
