package store

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sqldb"
)

var (
	// ErrGroupNameTaken means that another group has the name, in some letter case.
	ErrGroupNameTaken = errors.New("regent: the group name is taken")
	// ErrInUse means that a row was not deleted, because others refer to it.
	ErrInUse = sqldb.ErrInUse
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

// parseError refuses text that did not parse as a t, in words for whoever typed it.
func parseError(field string, t reflect.Type, cause error) error {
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

// refuse returns nil, or the refusal of one field's value.
func refuse(field string, why error) error {
	if why == nil {
		return nil
	}
	return &FieldError{Field: field, Err: why}
}

func checkText(field, text string, limit int) error {
	return refuse(field, sqldb.CheckText(text, limit))
}

func checkTime(field string, t time.Time) error { return refuse(field, sqldb.CheckTime(t)) }
