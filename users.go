package regent

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/hidden"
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
	return a.createUser(ctx, n, false)
}

// CreateSuperuser is [Auth.CreateUser] for a superuser who is also staff. It
// insists on [UserConfig.RequiredFields], and on the column that users sign in by.
func (a *Auth) CreateSuperuser(ctx context.Context, n NewUser) (*authn.User, error) {
	given := map[string]string{"email": n.Email, "first_name": n.FirstName, "last_name": n.LastName}
	for _, f := range a.requiredFields() {
		if !f.Optional && strings.TrimSpace(given[f.Name]+n.Extra[f.Name]) == "" {
			return nil, &store.FieldError{Field: f.Name, Err: errors.New("a value is required")}
		}
	}
	return a.createUser(ctx, n, true)
}

// requiredFields returns what a superuser needs beside a username: the column
// that users sign in by, if that is another, then [UserConfig.RequiredFields].
func (a *Auth) requiredFields() []authn.Field {
	fields := slices.Clone(a.config.Users.RequiredFields)
	by := a.loginColumns()
	if len(by) == 0 || slices.Contains(by, "username") || slices.ContainsFunc(fields, func(f authn.Field) bool { return f.Name == by[0] }) {
		return fields
	}
	b, _ := a.modelBackend()
	return slices.Insert(fields, 0, authn.Field{Name: by[0], Label: b.impl.(authn.ModelBackend).Label})
}

func (a *Auth) createUser(ctx context.Context, n NewUser, superuser bool) (*authn.User, error) {
	draft := authn.User{
		Username: n.Username, Email: n.Email, FirstName: n.FirstName, LastName: n.LastName,
		Password: password.Unusable(), IsActive: !n.Inactive, IsStaff: n.IsStaff || superuser, IsSuperuser: superuser,
	}
	own := map[string]*string{"email": &draft.Email, "first_name": &draft.FirstName, "last_name": &draft.LastName}
	columns, profile := map[string]any{}, map[string]string{}
	for name, value := range n.Extra {
		switch {
		case own[name] != nil:
			*own[name] = value
		case a.isProfileColumn(name):
			profile[name] = value
		default:
			columns[name] = value
		}
	}
	if n.Password != "" {
		var err error
		if draft.Password, err = a.passwords.Hash(ctx, n.Password); err != nil {
			return nil, err
		}
	}

	var user authn.User
	err := a.store.InTx(context.WithValue(ctx, profileValuesKey{}, profile), func(ctx context.Context) error {
		user = draft
		for _, name := range slices.Sorted(maps.Keys(columns)) {
			if err := a.checkLoginName(ctx, name, n.Extra[name], 0); err != nil {
				return err
			}
		}
		return a.insertUser(ctx, &user, columns)
	})
	if err != nil {
		return nil, err
	}
	return &user, nil
}

// UpdateUser stores user's names, address and flags, and in the user table
// DateJoined. It checks what has changed as [Auth.CreateUser] does, with the same
// errors. It leaves the password and the last login alone.
func (a *Auth) UpdateUser(ctx context.Context, user *authn.User) error {
	if !user.IsAuthenticated() {
		return authn.ErrUnauthenticated
	}
	if !a.ownStore() {
		return a.store.Users().Update(ctx, user)
	}
	changed := *user
	changed.Facts = nil // They would show the old name and flags.
	err := a.store.InTx(ctx, func(ctx context.Context) error { return a.updateInCustomStore(ctx, &changed) })
	if err == nil {
		*user = changed
	}
	return err
}

// userSaved runs inside the store's transaction, whoever saves the user.
func (a *Auth) userSaved(ctx context.Context, user *authn.User, created bool) error {
	if created && a.hasProfile() {
		values, _ := ctx.Value(profileValuesKey{}).(map[string]string)
		if err := hidden.Of(a.store).Accounts().CreateProfile(ctx, user.ID, values); err != nil {
			return err
		}
	}
	if hook := a.config.Hooks.UserSaved; hook != nil {
		// A user that the hook creates must not get this one's values.
		return hook(context.WithValue(ctx, profileValuesKey{}, nil), user, created)
	}
	return nil
}

func (a *Auth) checkUserConfig(ctx context.Context) error {
	for i, f := range a.config.Users.RequiredFields {
		if slices.Contains([]string{"", "id", "username", "password"}, f.Name) {
			return fmt.Errorf("regent: Config.Users.RequiredFields[%d] cannot be named %q", i, f.Name)
		}
		if err := a.checkExtraField(f.Name); err != nil {
			return fmt.Errorf("regent: Config.Users.RequiredFields[%d]: %w", i, err)
		}
	}
	if a.ownStore() {
		return nil
	}
	for _, column := range a.loginColumns() {
		// An empty value checks the column and sends no query.
		if _, err := a.users.Find(ctx, column, ""); err != nil {
			return fmt.Errorf("regent: ModelBackend.By: %w", err)
		}
	}
	return nil
}

// checkExtraField refuses a name that [NewUser.Extra] could not store.
func (a *Auth) checkExtraField(name string) error {
	switch {
	case slices.Contains([]string{"email", "first_name", "last_name"}, name), a.isProfileColumn(name):
		return nil
	case a.ownStore():
		return fmt.Errorf("%q is not email, first_name, last_name or a column of the profile", name)
	case !hidden.Of(a.store).Accounts().MayHaveExtra(name):
		return fmt.Errorf("%q is not email, first_name, last_name, a column of the profile or a further column of the user table", name)
	}
	return nil
}
