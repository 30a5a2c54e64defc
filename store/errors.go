package store

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/regent-auth/regent/authn"
)

var (
	// ErrGroupNameTaken means that another group has the name, in some letter case.
	ErrGroupNameTaken = errors.New("regent: the group name is taken")
	// ErrInUse means that a row was not deleted, because others refer to it.
	ErrInUse = errors.New("regent: other rows refer to it")
)

// A FieldError is the refusal of one value, of which nothing was stored.
type FieldError struct {
	// Field is the name of the column or argument, such as "first_name".
	Field string
	// Err says why. It may wrap a sentinel such as [authn.ErrUsernameTaken].
	Err error
}

func (e *FieldError) Error() string {
	return "regent: " + e.Field + ": " + strings.TrimPrefix(e.Err.Error(), "regent: ")
}

// Unwrap returns Err.
func (e *FieldError) Unwrap() error { return e.Err }

func invalid(field, format string, args ...any) error {
	return &FieldError{Field: field, Err: fmt.Errorf(format, args...)}
}

// unreadable refuses text that did not parse as a t, in words for whoever typed it.
func unreadable(field string, t reflect.Type, cause error) error {
	switch zero := reflect.Zero(t); {
	case errors.Is(cause, strconv.ErrRange):
		return invalid(field, "the number is too large")
	case zero.CanInt():
		return invalid(field, "it must be a whole number")
	case zero.CanUint():
		return invalid(field, "it must be a whole number, zero or more")
	case zero.CanFloat():
		return invalid(field, "it must be a number")
	case t.Kind() == reflect.Bool:
		return invalid(field, "it must be true or false")
	case t == reflect.TypeFor[time.Time]():
		return invalid(field, "it must be a date such as 2030-12-31, with or without a time")
	}
	return invalid(field, "it is not a value that this field can hold")
}

func notFound(format string, args ...any) error {
	return fmt.Errorf("%w: %s", authn.ErrNotFound, fmt.Sprintf(format, args...))
}

// storable reports whether text reaches SQL unchanged. Bun drops NUL for MySQL
// and mends bad UTF-8, either of which turns one name into another.
func storable(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }

// checkText refuses what a column of so many characters would not hold. SQLite
// would not complain, and MySQL may cut it short.
func checkText(field, text string, limit int) error {
	switch {
	case len(text) > limit*utf8.UTFMax || utf8.RuneCountInString(text) > limit:
		return invalid(field, "it has more than %d characters", limit)
	case !storable(text):
		return invalid(field, "it holds a NUL or is not valid UTF-8")
	}
	return nil
}

// failed wraps an error of the database.
func failed(err error) error {
	switch {
	case err == nil:
		return nil
	case missingTable.is(err):
		return fmt.Errorf("regent: database: %w (run migrate, and restart any instance that began before it)", err)
	default:
		return fmt.Errorf("regent: database: %w", err)
	}
}

// A fault is one kind of error as each database reports it. The library
// imports no driver, so it knows MySQL's and SQLite's by their text.
type fault struct{ postgres, mysql, sqlite string }

var (
	duplicate    = fault{"23505", "Error 1062", "UNIQUE constraint failed"}
	referenced   = fault{"23503", "Error 1451", "FOREIGN KEY constraint failed"}
	deadlock     = fault{"40P01", "Error 1213", ""}
	missingTable = fault{"42P01", "Error 1146", "no such table"}
)

func (f fault) is(err error) bool {
	if err == nil {
		return false
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	switch e := err.(type) { //nolint:errorlint // unwrapped above
	case interface{ SQLState() string }: // pgx and lib/pq
		return e.SQLState() == f.postgres
	case interface{ Field(code byte) string }: // Bun's pgdriver
		return e.Field('C') == f.postgres
	}
	text := err.Error()
	if strings.HasPrefix(text, "Error ") {
		return strings.HasPrefix(text, f.mysql)
	}
	return f.sqlite != "" && strings.Contains(text, f.sqlite)
}

func isDuplicate(err error) bool { return duplicate.is(err) }
