package sqldb

import (
	"errors"
	"fmt"
)

var (
	// ErrInUse means that a row was not deleted, because others refer to it.
	ErrInUse = errors.New("regent: other rows refer to it")
	// ErrEncoding means that a connection does not send UTF-8.
	ErrEncoding = errors.New("regent: the database connection changes text")
)

// A Fault is a kind of error that every database has.
type Fault uint8

// The faults that Regent acts on.
const (
	Duplicate Fault = iota + 1
	Referenced
	Deadlock
	MissingTable
)

// Is reports whether err wraps the database's error for fault.
func (db *DB) Is(err error, fault Fault) bool {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err != nil && db.faultOf(err) == fault
}

// Failed wraps an error of the database, or returns nil.
func (db *DB) Failed(err error) error {
	switch {
	case err == nil:
		return nil
	case db.Is(err, MissingTable):
		return fmt.Errorf("regent: database: %w (run migrate, and restart any instance that began before it)", err)
	default:
		return fmt.Errorf("regent: database: %w", err)
	}
}
