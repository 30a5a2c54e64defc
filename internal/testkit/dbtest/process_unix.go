//go:build unix

package dbtest

import (
	"errors"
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

// lockFile waits for a lock, which lasts until the file is closed or the process ends.
func lockFile(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
