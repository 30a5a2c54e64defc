package authn

import (
	"context"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// A Backend is one way of signing in: a [FormBackend], a [RequestBackend] or a
// [RedirectBackend]. It only says who somebody is, with one of four answers:
//
//   - an [Identity] accepts;
//   - [ErrPass] leaves the question to the next backend;
//   - [ErrRefused] stops the chain and refuses;
//   - any other error stops the chain and fails.
//
// Regent takes care of users, sessions, throttling and the second factor.
// A backend must be safe for concurrent use.
type Backend interface {
	Info() BackendInfo
}

// BackendInfo describes a backend. Embed one to implement [Backend].
type BackendInfo struct {
	// ID is stored in sessions and beside external users, so it must never
	// change: up to 64 ASCII letters, digits and ".-_".
	ID string
	// Name is what the sign-in page shows. The default is the ID.
	Name string
	// Hidden keeps the backend off the sign-in page. It still works. The default is
	// false.
	Hidden bool
	// AdmitInactive lets inactive users sign in and stay signed in. Rules still see
	// them as inactive. The default is false.
	AdmitInactive bool
	// DjangoPath is the backend that a Django site on the same database knows
	// these sessions by. The default is the first of the site's backend paths.
	DjangoPath string
}

// Info returns i.
func (i BackendInfo) Info() BackendInfo { return i }

// A FormBackend checks what somebody typed.
type FormBackend interface {
	Backend
	// Fields lists the inputs. Failures are throttled by the first one that is
	// not secret, so put the account's name first.
	Fields() []Field
	// Authenticate is called with the declared fields only, and only when all
	// that are not optional were sent. Each is valid UTF-8 of at most
	// [MaxCredentialBytes]; any may be empty.
	Authenticate(ctx context.Context, c Credentials) (Identity, error)
}

// A RequestBackend recognises a header or a cookie. It is asked on every request.
type RequestBackend interface {
	Backend
	Recognize(r *http.Request) (Identity, error)
}

// A RedirectBackend sends the browser to another site and handles its return.
type RedirectBackend interface {
	Backend
	// Begin returns the address to send the browser to. That site must send it
	// back to trip.ReturnURL with trip.State in the query parameter "state".
	// memo, such as a nonce and a PKCE verifier, is kept on the server for Finish.
	Begin(ctx context.Context, trip Trip) (address, memo string, err error)
	// Finish checks the query that the browser came back with. It is called once
	// a trip, and only when the state is the one given to this browser.
	Finish(ctx context.Context, trip Trip, query url.Values) (Identity, error)
}

// A Trip is one sign-in through a [RedirectBackend], from Begin to Finish.
type Trip struct {
	// ReturnURL is where the browser comes back to.
	ReturnURL string
	// State is a random value that ties the return to the browser that left.
	State string
	// Memo is what Begin returned. It is empty in Begin.
	Memo string
}

// A Resumer is a [Backend] that is asked again at each later request of the
// sessions that it began.
type Resumer interface {
	// Resume is called at sign-in, and at each request with the user freshly
	// read. The session ends when it returns [ErrRefused], or a stamp other than
	// the one it gave at sign-in. Another error fails the request.
	Resume(ctx context.Context, user *User) (stamp string, err error)
}

// A Field is one input of a form or a prompt.
type Field struct {
	// Name is the key in [Credentials], such as "username".
	Name string
	// Label is what people read, such as "Username".
	Label string
	// Autocomplete is the HTML hint for password managers, such as "current-password".
	Autocomplete string
	// Secret fields are masked, and never shown again or passed to hooks.
	Secret bool
	// Optional fields may be left out.
	Optional bool
}

// MaxCredentialBytes is the limit on each value of [Credentials].
const MaxCredentialBytes = 4096

// Credentials holds what was typed, by field name.
type Credentials map[string]string

// String lists the field names, never the values.
func (c Credentials) String() string {
	return "credentials(" + strings.Join(slices.Sorted(maps.Keys(c)), ", ") + ")"
}

// LogValue keeps the values out of structured logs.
func (c Credentials) LogValue() slog.Value { return slog.StringValue(c.String()) }
