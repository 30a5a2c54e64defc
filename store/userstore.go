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

func (us userStore) Update(ctx context.Context, user *authn.User, fields ...string) error {
	switch {
	case slices.Equal(fields, []string{"password"}):
		return us.SetPassword(ctx, user.ID, user.Password)
	case slices.Equal(fields, []string{"last_login"}) && user.LastLogin != nil:
		return us.SetLastLogin(ctx, user.ID, *user.LastLogin)
	}
	_, err := us.Modify(ctx, user.ID, func(stored *authn.User) error {
		copyField := map[string]func(){
			"username":     func() { stored.Username = user.Username },
			"email":        func() { stored.Email = user.Email },
			"first_name":   func() { stored.FirstName = user.FirstName },
			"last_name":    func() { stored.LastName = user.LastName },
			"is_active":    func() { stored.IsActive = user.IsActive },
			"is_staff":     func() { stored.IsStaff = user.IsStaff },
			"is_superuser": func() { stored.IsSuperuser = user.IsSuperuser },
		}
		for _, field := range fields {
			if copyField[field] == nil {
				return fmt.Errorf("regent: the user's field %q cannot be updated in this call", field)
			}
			copyField[field]()
		}
		return nil
	})
	return err
}
