package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
)

// userStore is the default [authn.UserStore].
type userStore struct{ accounts }

func (us accounts) UserStore() authn.UserStore { return userStore{us} }

func (us userStore) ReplacePassword(ctx context.Context, id int64, from, to string) (bool, error) {
	return us.SwapPassword(ctx, id, from, to)
}

func (us userStore) Update(ctx context.Context, user *authn.User, fields ...string) error {
	switch {
	case slices.Equal(fields, []string{"password"}):
		return us.SetPassword(ctx, user.ID, user.Password)
	case slices.Equal(fields, []string{"last_login"}) && user.LastLogin != nil:
		return us.SetLastLogin(ctx, user.ID, *user.LastLogin)
	}
	_, err := us.Modify(ctx, user.ID, func(stored *authn.User) error {
		for _, field := range fields {
			switch field {
			case "username":
				stored.Username = user.Username
			case "email":
				stored.Email = user.Email
			case "first_name":
				stored.FirstName = user.FirstName
			case "last_name":
				stored.LastName = user.LastName
			case "is_active":
				stored.IsActive = user.IsActive
			case "is_staff":
				stored.IsStaff = user.IsStaff
			case "is_superuser":
				stored.IsSuperuser = user.IsSuperuser
			default:
				return fmt.Errorf("regent: the user's field %q cannot be updated in this call", field)
			}
		}
		return nil
	})
	return err
}
