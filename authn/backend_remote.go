package authn

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
)

// RemoteUserBackend believes a header in which a trusted proxy names the user
// that it has authenticated. From any other peer the header is ignored. The
// proxy must remove the header from what visitors send. The default ID is "remote".
type RemoteUserBackend struct {
	BackendInfo
	// Header is required, for instance "X-Remote-User".
	Header string
	// EmailHeader, if set, names a header that gives the e-mail address. The default
	// is none.
	EmailHeader string
	// ExistingUsers makes the header name an account that the site has already,
	// by its exact username, and creates none. By default each name gets an
	// account of its own.
	ExistingUsers bool

	users UserStore
}

// Bind implements [Binder].
func (b RemoteUserBackend) Bind(site Services) (Backend, error) {
	if b.Header == "" {
		return nil, errors.New(`RemoteUserBackend needs a Header, such as "X-Remote-User"`)
	}
	b.ID, b.users = cmp.Or(b.ID, "remote"), site.Users
	return b, nil
}

// Recognize implements [RequestBackend].
func (b RemoteUserBackend) Recognize(r *http.Request) (Identity, error) {
	names := r.Header.Values(b.Header)
	if !ClientFrom(r.Context()).Proxied || len(names) == 0 {
		return Identity{}, ErrPass
	}
	if len(names) > 1 {
		// The proxy added its header to one that the visitor sent.
		return Identity{}, fmt.Errorf("%w: the request has several %s headers", ErrRefused, b.Header)
	}
	name := names[0]
	// Apache sends "(null)" for a variable that is not set.
	if name == "" || name == "(null)" {
		return Identity{}, ErrPass
	}
	if b.ExistingUsers {
		found, err := b.users.Find(r.Context(), "username", name)
		i := slices.IndexFunc(found, func(u *User) bool { return u.Username == name })
		if err != nil || i < 0 {
			return Identity{}, cmp.Or(err, ErrPass)
		}
		return Identity{User: found[i]}, nil
	}
	identity := Identity{Subject: name, Initial: Attributes{Username: &name}}
	if emails := r.Header.Values(b.EmailHeader); len(emails) == 1 && emails[0] != "" {
		identity.Always.Email = &emails[0]
	}
	return identity, nil
}
