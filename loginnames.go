package regent

import (
	"context"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/store"
)

// loginColumns returns the columns that the model backends look names up in.
func (a *Auth) loginColumns() (columns []string) {
	for _, b := range a.backends {
		if model, ok := b.impl.(authn.ModelBackend); ok {
			columns = append(columns, model.By...)
		}
	}
	return columns
}

// checkLoginNames stops an account from taking, or making ambiguous, what
// somebody else types to sign in. Only what differs from old is judged, so that
// accounts which share an address already can be edited. It runs in a transaction.
func (a *Auth) checkLoginNames(ctx context.Context, old, user *authn.User) error {
	if !strings.EqualFold(user.Email, old.Email) {
		if err := a.checkLoginName(ctx, "email", user.Email, user.ID); err != nil {
			return err
		}
	}
	if strings.EqualFold(user.Username, old.Username) {
		return nil
	}
	return a.checkLoginName(ctx, "username", authn.NormalizeUsername(user.Username), user.ID)
}

// checkLoginName refuses a value for a column that users sign in by, if anybody
// but owner has it in any such column.
func (a *Auth) checkLoginName(ctx context.Context, column, value string, owner int64) error {
	columns := a.loginColumns()
	for i, name := range columns {
		if name == a.config.Storage.UsernameColumn && !a.emailIsUsername() {
			columns[i] = "username"
		}
	}
	if value = strings.TrimSpace(value); value == "" || !slices.Contains(columns, column) {
		return nil
	}
	for _, other := range columns {
		if column == "username" && other == "username" {
			continue // The store keeps usernames unique by itself.
		}
		// No index spans these columns, so such changes take turns.
		if err := hidden.Of(a.store).Identities().Lock(ctx); err != nil {
			return err
		}
		taken, err := a.heldByAnother(ctx, other, value, owner)
		if err != nil {
			return err
		}
		if taken {
			return takenError(column)
		}
	}
	return nil
}

func (a *Auth) checkFree(ctx context.Context, column, value string, owner int64) error {
	taken, err := a.heldByAnother(ctx, column, strings.TrimSpace(value), owner)
	if taken {
		return takenError(column)
	}
	return err
}

func (a *Auth) heldByAnother(ctx context.Context, column, value string, owner int64) (bool, error) {
	if value == "" {
		return false, nil
	}
	if column == "username" {
		value = authn.NormalizeUsername(value) // as at sign-in
	}
	holders, err := a.users.Find(ctx, column, value)
	return slices.ContainsFunc(holders, func(u *authn.User) bool { return u.ID != owner }), err
}

func takenError(column string) error {
	if column == "email" {
		return &store.FieldError{Field: column, Err: authn.ErrEmailTaken}
	}
	return &store.FieldError{Field: column, Err: authn.ErrUsernameTaken}
}

// findByLoginName returns the users who would type name to sign in, where that
// is not their username.
func (a *Auth) findByLoginName(ctx context.Context, name string) ([]*authn.User, error) {
	for _, column := range a.loginColumns() {
		if column == "username" || name == "" {
			continue
		}
		if found, err := a.users.Find(ctx, column, name); err != nil || len(found) > 0 {
			return found, err
		}
	}
	return nil, nil
}
