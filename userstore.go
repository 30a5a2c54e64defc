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
	user.DateJoined = a.now()
	if err := a.checkForCustomStore(ctx, &authn.User{}, user); err != nil {
		return err
	}
	if err := a.users.Create(ctx, user); errors.Is(err, authn.ErrUsernameTaken) {
		return &store.FieldError{Field: "username", Err: err}
	} else if err != nil {
		return err
	}
	return a.ensureStub(ctx, user)
}

// updateInCustomStore runs in a transaction.
func (a *Auth) updateInCustomStore(ctx context.Context, user *authn.User) error {
	if err := hidden.Of(a.store).Identities().Lock(ctx); err != nil {
		return err
	}
	stored, err := a.users.ByID(ctx, user.ID)
	if err != nil {
		return err
	}
	if err := a.checkForCustomStore(ctx, stored, user); err != nil {
		return err
	}
	fields := assign(nil, "username", &stored.Username, &user.Username)
	if fields != nil {
		// Only UserStore.Create promises to refuse a name that is taken.
		if err := a.checkFree(ctx, "username", user.Username, user.ID); err != nil {
			return err
		}
	}
	fields = assign(fields, "email", &stored.Email, &user.Email)
	fields = assign(fields, "first_name", &stored.FirstName, &user.FirstName)
	fields = assign(fields, "last_name", &stored.LastName, &user.LastName)
	fields = assign(fields, "is_active", &stored.IsActive, &user.IsActive)
	fields = assign(fields, "is_staff", &stored.IsStaff, &user.IsStaff)
	fields = assign(fields, "is_superuser", &stored.IsSuperuser, &user.IsSuperuser)
	// The application's store is written last, since a rollback may not reach it.
	if err := a.ensureStub(ctx, stored); err != nil {
		return err
	}
	if err := a.userSaved(ctx, stored, false); err != nil || fields == nil {
		return err
	}
	return a.users.Update(ctx, stored, fields...)
}

// checkForCustomStore normalises and checks the name and address, where they
// differ from old, as the store does for the user table.
func (a *Auth) checkForCustomStore(ctx context.Context, old, user *authn.User) error {
	if old.ID == 0 || user.Username != old.Username {
		user.Username = authn.NormalizeUsername(user.Username)
		if err := authn.ValidateUsername(user.Username); err != nil {
			return &store.FieldError{Field: "username", Err: err}
		}
	}
	if user.Email != old.Email {
		user.Email = authn.NormalizeEmail(user.Email)
		if err := authn.ValidateEmail(user.Email); err != nil && user.Email != "" {
			return &store.FieldError{Field: "email", Err: err}
		}
	}
	return a.checkLoginNames(ctx, old, user)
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
