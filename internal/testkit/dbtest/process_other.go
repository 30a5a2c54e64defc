//go:build !unix

package dbtest

import (
	"os"
	"syscall"
)

// detached fails: throw-away servers need a Unix shell.
func detached(string, bool) (*syscall.SysProcAttr, error) { return nil, errNotInstalled }

func lockFile(string) (*os.File, error) { return nil, errNotInstalled }
