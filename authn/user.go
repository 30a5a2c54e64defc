package authn

import (
	"log/slog"
	"strings"
	"time"

	"github.com/regent-auth/regent/authz"
)

// A User is a row of Django's user table. A nil *User is the anonymous user,
// as is one with no ID.
type User struct { //nolint:errname // It is no error; see its method Error.
	ID        int64  `json:"id" bun:",pk,autoincrement"`
	Username  string `json:"username"`
	FirstName string `json:"first_name"`
	LastName  string `json:"last_name"`
	Email     string `json:"email"`
	// Password is the encoded hash. Rules, JSON and logs never show it.
	Password string `json:"-" authz:"-"`

	IsActive    bool `json:"is_active"`
	IsStaff     bool `json:"is_staff"`
	IsSuperuser bool `json:"is_superuser"`

	// LastLogin is nil until the first sign-in.
	LastLogin  *time.Time `json:"last_login"`
	DateJoined time.Time  `json:"date_joined"`

	// Backend is the ID of the backend that authenticated this value, if one did.
	Backend string `json:"-" authz:"-" bun:"-"`

	// Facts holds the groups and permissions that were read with the user of a
	// request, so that checks need no query. While it is nil, each check reads
	// them afresh.
	Facts *authz.Subject `json:"-" authz:"-" bun:"-"`
}

// IsAuthenticated reports whether u is a real user, not the anonymous one.
func (u *User) IsAuthenticated() bool { return u != nil && u.ID != 0 }

// FullName returns the first and last names with a space between them.
func (u *User) FullName() string {
	if u == nil {
		return ""
	}
	return strings.TrimSpace(u.FirstName + " " + u.LastName)
}

// ShortName returns the first name.
func (u *User) ShortName() string {
	if u == nil {
		return ""
	}
	return u.FirstName
}

// String returns the username, or "AnonymousUser".
func (u *User) String() string {
	if u == nil || u.Username == "" {
		return "AnonymousUser"
	}
	return u.Username
}

// LogValue keeps the password hash out of structured logs.
func (u *User) LogValue() slog.Value { return slog.StringValue(u.String()) }
