package regent

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/redact"
	"github.com/regent-auth/regent/store"
)

// NewUser is what [Auth.CreateUser] takes. Only Username is required.
type NewUser struct {
	Username, Email     string
	FirstName, LastName string
	// Password is the password itself. If it is empty, the account gets an
	// unusable one. It is not validated: see [Passwords.Validate].
	Password string `json:"-"`
	// Inactive creates an account that must be activated before it can sign in.
	Inactive bool
	IsStaff  bool
	// Extra holds further columns, of the profile or else of the user table, as
	// typed. It may also hold "email", "first_name" and "last_name", so that the
	// answers to [UserConfig.RequiredFields] can be passed as they are.
	Extra map[string]string
}

// CreateUser creates an account, with its profile, in one transaction. A value
// that is refused gives a [*store.FieldError], which wraps
// [authn.ErrUsernameTaken] or, where users sign in by e-mail, [authn.ErrEmailTaken].
func (a *Auth) CreateUser(ctx context.Context, n NewUser) (*authn.User, error) {
	return a.parts.Users.Create(ctx, n.draft(false), n.Password, n.Extra)
}

// CreateSuperuser is [Auth.CreateUser] for a superuser who is also staff. It
// insists on [UserConfig.RequiredFields], and on the column that users sign in by.
func (a *Auth) CreateSuperuser(ctx context.Context, n NewUser) (*authn.User, error) {
	given := map[string]string{"email": n.Email, "first_name": n.FirstName, "last_name": n.LastName}
	for _, f := range a.parts.Users.RequiredFields() {
		if !f.Optional && strings.TrimSpace(given[f.Name]+n.Extra[f.Name]) == "" {
			return nil, &store.FieldError{Field: f.Name, Err: errors.New("a value is required")}
		}
	}
	return a.parts.Users.Create(ctx, n.draft(true), n.Password, n.Extra)
}

func (n NewUser) draft(isSuperuser bool) authn.User {
	return authn.User{
		Username: n.Username, Email: n.Email, FirstName: n.FirstName, LastName: n.LastName,
		IsActive: !n.Inactive, IsStaff: n.IsStaff || isSuperuser, IsSuperuser: isSuperuser,
	}
}

// UpdateUser stores user's names, address and flags, and in the user table
// DateJoined. It checks what has changed as [Auth.CreateUser] does, with the same
// errors. It leaves the password and the last login alone.
func (a *Auth) UpdateUser(ctx context.Context, user *authn.User) error {
	return a.parts.Users.Update(ctx, user)
}

// ErrNoProfileModel means that a profile was asked for, and the site has none.
var ErrNoProfileModel = errors.New("regent: no profile model is configured; set Config.Users.Profile")

// ProfileOf reads user's profile, whose type is T. Save changes to it with Bun.
// A user who is older than the profile model may have none: [authn.ErrNotFound].
func ProfileOf[T any](ctx context.Context, a *Auth, user *authn.User) (*T, error) {
	if a.parts.Users.Profile == nil {
		return nil, ErrNoProfileModel
	}
	if !user.IsAuthenticated() {
		return nil, authn.ErrUnauthenticated
	}
	rows, err := a.parts.Users.Table.Profiles(ctx, user.ID)
	if err != nil {
		return nil, err
	}
	profile, ok := rows[user.ID].(*T)
	switch {
	case len(rows) == 0:
		return nil, fmt.Errorf("%w: %v has no profile", authn.ErrNotFound, user.String())
	case !ok:
		return nil, fmt.Errorf("regent: the profile model is %T, not %T", rows[user.ID], profile)
	}
	return profile, nil
}

// String describes n without its secrets.
func (n NewUser) String() string { return redact.Struct(n, "Password") }

// GoString is String, for %#v.
func (n NewUser) GoString() string { return n.String() }
