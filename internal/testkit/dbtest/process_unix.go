//go:build unix

package dbtest

import (
	"os"
	"syscall"
)

const nobody = 65534

// detached puts a process in a group of its own, so that Ctrl-C leaves it to
// clean up. If it may not run as root, it and dir go to the user nobody.
func detached(dir string, refusesRoot bool) (*syscall.SysProcAttr, error) {
	attr := &syscall.SysProcAttr{Setpgid: true}
	if !refusesRoot || os.Geteuid() != 0 {
		return attr, nil
	}
	attr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	return attr, os.Chown(dir, nobody, nobody)
}
