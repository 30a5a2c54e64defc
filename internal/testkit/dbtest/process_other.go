//go:build !unix

package dbtest

import "syscall"

// detached fails: throw-away servers need a Unix shell.
func detached(string, bool) (*syscall.SysProcAttr, error) { return nil, errNotInstalled }
