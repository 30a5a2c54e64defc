package sitetest_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

var byNameOrAddress = withBackends(authn.ModelBackend{By: []string{"email", "username"}})

func TestNoWriteTakesAnotherUsersLoginName(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx, users := t.Context(), f.Store().Users()
		f.addUser("kim")
		_, err := f.CreateUser(ctx, regent.NewUser{Username: "ann@example.org", Password: goodPassword})
		f.ok(err)
		lee := f.addUser("lee")
		routes := map[string]func(name, email string) error{
			"CreateUser": func(name, email string) error {
				_, err := f.CreateUser(ctx, regent.NewUser{Username: name, Email: email})
				return err
			},
			"Create": func(name, email string) error { return users.Create(ctx, &authn.User{Username: name, Email: email}) },
			"Update": func(name, email string) error {
				return users.Update(ctx, &authn.User{ID: lee.ID, Username: name, Email: email})
			},
			"Modify": func(name, email string) error {
				_, err := users.Modify(ctx, lee.ID, func(u *authn.User) error { u.Username, u.Email = name, email; return nil })
				return err
			},
			"UpdateUser": func(name, email string) error {
				return f.UpdateUser(ctx, &authn.User{ID: lee.ID, Username: name, Email: email})
			},
		}
		for route, write := range routes {
			t.Log(route)
			f.is(write("new", "kim@example.org"), authn.ErrEmailTaken)
			f.is(write("new", " KIM@Example.org "), authn.ErrEmailTaken)
			f.is(write("new", "Ann@example.org"), authn.ErrEmailTaken)
			f.is(write("Kim@example.org", ""), authn.ErrUsernameTaken)
			f.is(write("KIM", ""), authn.ErrUsernameTaken)
		}
		f.ok(f.try("192.0.2.1", "kim@example.org", goodPassword))
		f.ok(f.try("192.0.2.1", "ann@example.org", goodPassword))
	}, byNameOrAddress)
}

func TestOneOfManyUpdatesGetsAnAddress(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		var users []*authn.User
		for i := range 6 {
			users = append(users, f.addUser(fmt.Sprint("user", i)))
		}
		f.expectOutcomes(atOnce(len(users), func(i int) error {
			users[i].Email = "wanted@example.org"
			return f.Store().Users().Update(t.Context(), users[i])
		}), 1, nil, authn.ErrEmailTaken)
	}, byNameOrAddress)
}

func TestAddressesThatWereSharedStayEditable(t *testing.T) {
	t.Parallel()
	byName := newFixture(t, dbtest.SQLite(t))
	byName.addUser("kim")
	lee := byName.addUser("lee")
	byName.modify(lee, func(u *authn.User) { u.Email = "kim@example.org" })

	f := byName.instance(byNameOrAddress)
	f.modify(lee, func(u *authn.User) { u.IsActive, u.Username = false, "leo" })
	f.modify(lee, func(u *authn.User) { u.Username, u.Email = "lee@example.org", "lee@example.org" })
}

func TestAFurtherLoginColumnStaysUnambiguous(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	_, err := f.db.ExecContext(t.Context(), "ALTER TABLE auth_user ADD badge varchar(20)")
	f.ok(err)
	f = f.instance(withBackends(authn.ModelBackend{By: []string{"username", "badge"}}))
	create := func(name, badge string) error {
		_, err := f.CreateUser(t.Context(), regent.NewUser{Username: name, Extra: map[string]string{"badge": badge}})
		return err
	}
	f.ok(create("kim", "b7"))
	f.is(create("lee", "B7"), authn.ErrUsernameTaken)
	f.is(create("lee", "kim"), authn.ErrUsernameTaken)
	f.is(create("b7", ""), authn.ErrUsernameTaken)
	f.ok(create("lee", "b8"))
}

// editableUsers is a store of the application's that takes any update.
type editableUsers struct{ *memoryUsers }

func (e editableUsers) Update(_ context.Context, user *authn.User, _ ...string) error {
	e.all[user.ID-100] = *user
	return nil
}

func TestUpdateUser(t *testing.T) {
	t.Parallel()
	for _, users := range []authn.UserStore{nil, editableUsers{new(memoryUsers)}} {
		f := newFixture(t, dbtest.SQLite(t), byNameOrAddress, func(c *regent.Config) { c.Users.Store = users })
		f.addUser("kim")
		lee := f.addUser("lee")
		update := func(name, email string) error {
			return f.UpdateUser(t.Context(), &authn.User{ID: lee.ID, Username: name, Email: email, IsActive: true})
		}
		f.is(update("lee", "Kim@example.org"), authn.ErrEmailTaken)
		f.is(update("KIM", ""), authn.ErrUsernameTaken)
		f.is(update("lee", "no address"), authn.ErrInvalidEmail)
		f.is(f.UpdateUser(t.Context(), nil), authn.ErrUnauthenticated)
		f.ok(update("leo", "leo@example.org"))
		f.ok(f.try("192.0.2.1", "leo@example.org", goodPassword))
		f.is(f.try("192.0.2.1", "lee", goodPassword), authn.ErrRefused)
	}
}
