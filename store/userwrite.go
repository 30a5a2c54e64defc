package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Create stores a new user, and sets its ID, its normalised username and
// address and, if that is zero, DateJoined. Password must be encoded already.
// Mind that IsActive is false unless you set it.
func (us Users) Create(ctx context.Context, user *authn.User) error {
	return accounts{us}.CreateWith(ctx, user, nil)
}

// CreateWith is [Users.Create] with values for the extra columns of a custom
// user table, which take the place of [Config.UserDefaults].
func (us accounts) CreateWith(ctx context.Context, user *authn.User, extra map[string]any) error {
	if user == nil || user.ID != 0 {
		return invalid("id", "a new user must be given, and have no ID yet")
	}
	var u authn.User
	err := us.s.db.Atomically(ctx, func(ctx context.Context) error {
		u = *user
		if u.DateJoined.IsZero() {
			u.DateJoined = us.s.db.Now()
		}
		values, err := us.changes(ctx, nil, &u)
		if err != nil {
			return err
		}
		if u.ID, err = us.insert(ctx, values, extra); err != nil {
			return us.explainDuplicate(err)
		}
		return us.saved(ctx, &u, true)
	})
	if err == nil {
		*user = u
	}
	return err
}

// Update stores user's names, address, flags and DateJoined. It leaves the
// password and the last login alone, so that an old copy cannot undo their
// change; [Users.Modify] protects the other fields in the same way. In the store
// of an Auth, every write refuses a name or address that another user signs in by.
func (us Users) Update(ctx context.Context, user *authn.User) error {
	if user == nil {
		return invalid("id", "the user is nil")
	}
	u, err := us.Modify(ctx, user.ID, func(u *authn.User) error {
		password, lastLogin := u.Password, u.LastLogin
		*u = *user
		u.Password, u.LastLogin = password, lastLogin
		return nil
	})
	if err == nil {
		*user = *u
	}
	return err
}

// Modify locks a user's row, lets change edit it, and stores the fields that
// changed. An error from change stores nothing. After a deadlock change runs again.
func (us Users) Modify(ctx context.Context, id int64, change func(*authn.User) error) (*authn.User, error) {
	var u authn.User
	err := us.s.db.Atomically(ctx, func(ctx context.Context) error {
		old, err := us.byID(ctx, id, us.s.db.Traits().ForUpdate)
		if err != nil {
			return err
		}
		u = *old
		if old.LastLogin != nil {
			u.LastLogin = new(*old.LastLogin)
		}
		if err := change(&u); err != nil {
			return err
		}
		if u.ID != id {
			return invalid("id", "it cannot change")
		}
		values, err := us.changes(ctx, old, &u)
		if err != nil {
			return err
		}
		var set []sqldb.Fragment
		for _, name := range slices.Sorted(maps.Keys(values)) {
			set = append(set, bun.SafeQuery("? = ?", bun.Name(name), values[name]))
		}
		if set != nil {
			if _, err := us.s.db.Exec(ctx, "UPDATE {users} SET ? WHERE id = ?", sqldb.Join(set, ", "), id); err != nil {
				return us.explainDuplicate(err)
			}
		}
		return us.saved(ctx, &u, false)
	})
	if err != nil {
		return nil, err
	}
	return &u, nil
}

// CheckNamesWith has every write of a user ask check, in its transaction. For a
// new user, old is the zero User. Call it before the store is shared.
func (us accounts) CheckNamesWith(check func(ctx context.Context, old, user *authn.User) error) {
	us.s.checkNames = check
}

func (us Users) saved(ctx context.Context, u *authn.User, created bool) error {
	u.Facts = nil // they would show the old name and flags
	if us.s.config.UserSaved == nil {
		return nil
	}
	return us.s.config.UserSaved(ctx, u, created)
}

// SetPassword stores an encoded password, and nothing else. A value in the form
// of no hash is a [*FieldError]: a plain password goes to Auth.SetPassword.
func (us Users) SetPassword(ctx context.Context, id int64, encoded string) error {
	if err := us.checkPassword(encoded); err != nil {
		return err
	}
	return us.set(ctx, id, bun.SafeQuery("password = ?", encoded))
}

// ReplacePassword stores an encoded password only if the user's is still old, and
// reports whether it did. Of two calls with the same old password, one succeeds.
func (us accounts) ReplacePassword(ctx context.Context, id int64, old, encoded string) (bool, error) {
	if err := us.checkPassword(encoded); err != nil || !sqldb.IsStorable(old) {
		return false, err
	}
	return us.s.db.Update(ctx, "{users}", bun.SafeQuery("password = ?", encoded), bun.SafeQuery("id = ? AND ?", id, us.s.db.Equals("password", old)))
}

func (us Users) checkPassword(encoded string) error {
	return cmp.Or(checkText("password", encoded, us.s.layout().UserColumns["password"].Limit(migrate.MaxPassword)), checkHashForm(encoded))
}

// SetLastLogin stores the time of a sign-in, and nothing else.
func (us accounts) SetLastLogin(ctx context.Context, id int64, at time.Time) error {
	if _, ok := us.s.layout().UserColumns["last_login"]; !ok {
		return nil // a custom model may remove the field
	}
	if err := checkTime("last_login", at); err != nil {
		return err
	}
	return us.set(ctx, id, bun.SafeQuery("last_login = ?", us.s.db.TimeArg(at)))
}

func (us Users) set(ctx context.Context, id int64, assignment sqldb.Fragment) error {
	found, err := us.s.db.Update(ctx, "{users}", assignment, bun.SafeQuery("id = ?", id))
	if err == nil && !found {
		return noUser(id)
	}
	return err
}

// Delete removes a user with their memberships, permissions and grants, the
// grants on them, and their rows in Regent's tables. If the application's own
// rows refer to the user and do not cascade, it is [ErrInUse].
func (us Users) Delete(ctx context.Context, id int64) error {
	s := us.s
	// Django's foreign keys do not cascade, nor do SQLite's unless switched on.
	dependents := []string{
		"{user_groups} WHERE {user_groups.user}", "{user_permissions} WHERE {user_permissions.user}", "{user_grants} WHERE user_id",
	}
	dependents = append(dependents, s.layout().UserReferences()...)
	if s.config.hasProfile() {
		dependents = append(dependents, s.db.Quote(definition(s.config.Profile).Table)+" WHERE user_id")
	}
	return s.deleteHolder(ctx, ForUser(id), dependents)
}

// explainDuplicate names the column whose unique key refused a row.
func (us Users) explainDuplicate(err error) error {
	if !us.s.db.Is(err, sqldb.Duplicate) {
		return err
	}
	key := err.Error()
	key = key[max(0, strings.LastIndex(key, " for key ")):] // MySQL quotes the value first
	switch {
	case strings.Contains(key, us.s.config.UsernameColumn):
		return &FieldError{"username", authn.ErrUsernameTaken}
	case strings.Contains(key, "email"):
		return &FieldError{"email", authn.ErrEmailTaken}
	default:
		return fmt.Errorf("regent: another user has a value that must be unique: %w", errors.Unwrap(err))
	}
}
