package regent

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/store"
)

func (a *Auth) ownStore() bool { return a.config.Users.Store != nil }

// insertUser runs in a transaction.
func (a *Auth) insertUser(ctx context.Context, user *authn.User, columns map[string]any) error {
	if !a.ownStore() {
		return hidden.Of(a.store).Accounts().CreateWith(ctx, user, columns)
	}
	if len(columns) > 0 {
		return &store.FieldError{Field: slices.Min(slices.Collect(maps.Keys(columns))), Err: errors.New("the profile has no such column")}
	}
	user.Username, user.Email, user.DateJoined = authn.NormalizeUsername(user.Username), authn.NormalizeEmail(user.Email), a.now()
	if err := authn.ValidateUsername(user.Username); err != nil {
		return &store.FieldError{Field: "username", Err: err}
	}
	if err := authn.ValidateEmail(user.Email); err != nil && user.Email != "" {
		return &store.FieldError{Field: "email", Err: err}
	}
	if err := a.users.Create(ctx, user); errors.Is(err, authn.ErrUsernameTaken) {
		return &store.FieldError{Field: "username", Err: err}
	} else if err != nil {
		return err
	}
	return a.ensureStub(ctx, user)
}

// ensureStub gives a user of the application's own store a row in the user
// table, for other tables to refer to.
func (a *Auth) ensureStub(ctx context.Context, user *authn.User) error {
	if !a.ownStore() {
		return nil
	}
	return a.store.InTx(ctx, func(ctx context.Context) error {
		created, err := hidden.Of(a.store).Accounts().PutStub(ctx, user)
		if err != nil || !created {
			return err
		}
		return a.userSaved(ctx, user, true)
	})
}

func (a *Auth) recordLogin(ctx context.Context, user *authn.User, now time.Time) error {
	stamped := *user
	stamped.LastLogin = &now
	if err := a.ensureStub(ctx, &stamped); err != nil {
		return err
	}
	return a.users.Update(ctx, &stamped, "last_login")
}
