package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func (f *fixture) expectFieldError(err error, field string) {
	f.t.Helper()
	if fault, ok := errors.AsType[*store.FieldError](err); !ok || fault.Field != field {
		f.t.Fatalf("got %v, want an error in the field %s", err, field)
	}
}

func TestCreateUser(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		for _, name := range []string{"AnonymousUser", "anonymoususer", "-", "", "a\x00b", strings.Repeat("x", 1<<20)} {
			_, err := f.CreateUser(ctx, regent.NewUser{Username: name})
			f.expectFieldError(err, "username")
		}
		f.expectOutcomes(atOnce(4, func(i int) error {
			_, err := f.CreateUser(ctx, regent.NewUser{Username: []string{"kim", "Kim"}[i%2]})
			return err
		}), 1, nil, authn.ErrUsernameTaken)
		f.is(f.try("", "kim", ""), authn.ErrRefused)

		root, err := f.CreateSuperuser(ctx, regent.NewUser{Username: "root", Password: goodPassword})
		if err != nil || !root.IsSuperuser || !root.IsStaff || !root.IsActive || !root.DateJoined.Equal(f.Site().Now()) {
			t.Errorf("got %+v, %v", root, err)
		}
		if violations, _ := errors.AsType[password.Violations](f.Passwords().Validate(ctx, root, "root")); len(violations) < 2 {
			t.Errorf("the default validators found %v", violations)
		}
	})
}

type memberProfile struct {
	bun.BaseModel `bun:"table:members_profile"`

	ID     int64 `bun:",pk,autoincrement"`
	UserID int64 `bun:",unique"`
	Desk   string
	Floor  int
}

func withProfile(c *regent.Config) { c.Users.Profile = store.ModelOf[memberProfile]("members") }

func (f *fixture) createProfileTable() {
	f.t.Helper()
	_, err := f.db.NewCreateTable().Model((*memberProfile)(nil)).Exec(f.t.Context())
	f.ok(err)
}

func TestProfile(t *testing.T) {
	refuse := errors.New("the hook says no")
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		f.createProfileTable()
		root := regent.NewUser{Username: "root", Password: goodPassword, Extra: map[string]string{"email": "root@example.org"}}
		_, err := f.CreateSuperuser(ctx, root)
		f.expectFieldError(err, "desk")
		root.Extra["desk"], root.Extra["floor"] = "Sport", "third"
		_, err = f.CreateSuperuser(ctx, root)
		f.expectFieldError(err, "floor")
		_, err = f.CreateUser(ctx, regent.NewUser{Username: "unwanted"})
		f.is(err, refuse)
		f.expectRows("auth_user", 0)
		f.expectRows("members_profile", 0)

		root.Extra["floor"] = "3"
		_, err = f.CreateSuperuser(ctx, root)
		f.ok(err)
		_, user, err := f.Sessions().Identify(f.request(), f.signIn("root").Key())
		f.ok(err)
		profile, err := regent.ProfileOf[memberProfile](ctx, f.Auth, user)
		f.ok(err)
		if fact, _ := user.Facts.User().Profile.(*memberProfile); profile.Desk != "Sport" || profile.Floor != 3 || fact == nil || *fact != *profile || user.Email != "root@example.org" {
			t.Errorf("the profile is %+v, and rules see %+v", profile, fact)
		}
		if _, err := regent.ProfileOf[authn.User](ctx, f.Auth, user); err == nil {
			t.Error("the profile was read as another type")
		}

		// Whoever creates the user, the profile comes with it.
		f.ok(f.Store().Users().Create(ctx, &authn.User{Username: "direct", Password: password.Unusable()}))
		f.expectRows("members_profile", 2)
		f.ok(f.Store().Users().Delete(ctx, user.ID))
		f.expectRows("members_profile", 1)

		plain := f.instance()
		_, err = regent.ProfileOf[memberProfile](ctx, plain.Auth, user)
		f.is(err, regent.ErrNoProfileModel)
		_, err = regent.ProfileOf[memberProfile](ctx, f.Auth, plain.addUser("older"))
		f.is(err, authn.ErrNotFound)
		f.expectUser("older", f.signIn("older").Key())
	}, withProfile, func(c *regent.Config) {
		c.Users.RequiredFields = []authn.Field{{Name: "email"}, {Name: "desk"}}
		c.Hooks.UserSaved = func(_ context.Context, user *authn.User, _ bool) error {
			return map[string]error{"unwanted": refuse}[user.Username]
		}
	})
}

func TestAProfileNeedsAUserColumn(t *testing.T) {
	t.Parallel()
	type desk struct {
		ID int64 `bun:",pk"`
	}
	_, err := regent.New(t.Context(), regent.Config{DB: dbtest.SQLite(t), SecretKey: testKey, Users: regent.UserConfig{Profile: store.ModelOf[desk]("members")}})
	if err == nil || !strings.Contains(err.Error(), "user_id") {
		t.Errorf("got %v", err)
	}
}

func TestSigningInByAnotherColumn(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		_, err := f.db.ExecContext(t.Context(), "ALTER TABLE auth_user ADD badge varchar(20)")
		f.ok(err)
		f = f.instance(withBackends(authn.ModelBackend{By: []string{"badge"}}))
		root := regent.NewUser{Username: "root", Password: goodPassword}
		_, err = f.CreateSuperuser(t.Context(), root)
		f.expectFieldError(err, "badge")
		root.Extra = map[string]string{"badge": "B-17"}
		_, err = f.CreateSuperuser(t.Context(), root)
		f.ok(err)
		f.expectUser("root", f.signIn("b-17").Key())
		f.is(f.try("", "root", goodPassword), authn.ErrRefused)
	})
}

// memoryUsers is an application's own store.
type memoryUsers struct {
	sync.Mutex
	all []authn.User
}

func (m *memoryUsers) ByID(_ context.Context, id int64) (*authn.User, error) {
	m.Lock()
	defer m.Unlock()
	if i := int(id) - 100; i >= 0 && i < len(m.all) {
		return new(m.all[i]), nil
	}
	return nil, authn.ErrNotFound
}

func (m *memoryUsers) Find(_ context.Context, field, value string) (found []*authn.User, _ error) {
	m.Lock()
	defer m.Unlock()
	for _, u := range m.all {
		if strings.EqualFold(map[string]string{"username": u.Username, "email": u.Email}[field], value) {
			found = append(found, &u)
		}
	}
	return found, nil
}

func (m *memoryUsers) Create(_ context.Context, user *authn.User) error {
	m.Lock()
	defer m.Unlock()
	if slices.ContainsFunc(m.all, func(u authn.User) bool { return strings.EqualFold(u.Username, user.Username) }) {
		return authn.ErrUsernameTaken
	}
	user.ID = int64(100 + len(m.all))
	m.all = append(m.all, *user)
	return nil
}

func (m *memoryUsers) Update(_ context.Context, user *authn.User, fields ...string) error {
	m.Lock()
	defer m.Unlock()
	switch stored := &m.all[user.ID-100]; fmt.Sprint(fields) {
	case "[password]":
		stored.Password = user.Password
	case "[last_login]":
		stored.LastLogin = user.LastLogin
	default:
		return fmt.Errorf("cannot update %q", fields)
	}
	return nil
}

func (m *memoryUsers) ReplacePassword(_ context.Context, id int64, from, to string) (bool, error) {
	m.Lock()
	defer m.Unlock()
	if m.all[id-100].Password != from {
		return false, nil
	}
	m.all[id-100].Password = to
	return true, nil
}

func TestAnApplicationsOwnUserStore(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		hash, err := f.Passwords().Hasher().Hash(ctx, goodPassword)
		f.ok(err)
		own := &memoryUsers{all: []authn.User{{ID: 100, Username: "Kim Lee", Password: hash, IsActive: true}}}
		f.createProfileTable()
		f = f.instance(withProfile, withBackends(authn.ModelBackend{}, authn.TokenBackend{}, bySubject("corp")), func(c *regent.Config) { c.Users.Store = own })
		f.ok(f.Migrate(ctx))

		s := f.signIn("Kim Lee")
		f.ok(f.Store().Permissions().Add(ctx, store.ForUser(100), "members.view_memberprofile"))
		own.all[0].IsStaff = true
		_, kim, err := f.Sessions().Identify(f.request(), s.Key())
		f.ok(err)
		if facts := kim.Facts.User(); !facts.IsStaff || !slices.Equal(facts.Permissions, []string{"members.view_memberprofile"}) || facts.Profile == nil || kim.LastLogin == nil {
			t.Errorf("want the application's flags and Regent's permissions: %+v", facts)
		}
		f.ok(f.SetPassword(ctx, s, kim, "a new password"))
		f.expectUser("Kim Lee", s.Key())
		if password.IsUsable(f.storedHash(100)) {
			t.Error("the stub has a password")
		}

		secret, _, err := f.Tokens().Issue(ctx, f.addUser("max"), "", time.Hour)
		f.ok(err)
		f.expectUser("max", "", "Authorization", "Bearer "+secret)
		_, err = f.CreateUser(ctx, regent.NewUser{Username: "MAX"})
		f.expectFieldError(err, "username")
		if user, err := f.Authenticate(ctx, typed("7", "")); err != nil || user.ID != 102 {
			t.Errorf("an external user: %+v, %v", user, err)
		}
		own.all[0].IsActive = false
		f.expectUser("", s.Key())

		// A real account with the same ID must not lend its permissions.
		f.ok(f.Store().Users().SetPassword(ctx, 101, hash))
		if _, _, err := f.Sessions().Identify(f.request("Authorization", "Bearer "+secret), ""); err == nil || !strings.Contains(err.Error(), "101") {
			t.Errorf("got %v", err)
		}
	})
}

func TestAMisspeltRequiredFieldFailsAtStartUp(t *testing.T) {
	t.Parallel()
	config := regent.Config{DB: dbtest.SQLite(t), SecretKey: testKey}
	withProfile(&config)
	config.Users.RequiredFields = []authn.Field{{Name: "desk"}, {Name: "flor"}}
	// Until the user table is made, it might yet get such a column.
	newFixture(t, config.DB, func(c *regent.Config) { c.Users = config.Users })
	if _, err := regent.New(t.Context(), config); !strings.Contains(fmt.Sprint(err), `RequiredFields[1]: "flor"`) {
		t.Errorf("error = %v", err)
	}
}
