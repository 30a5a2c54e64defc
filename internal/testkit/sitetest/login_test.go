package sitetest_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// onceCodes is a second factor for the user kim, who may use each code that
// starts with "good" once.
type onceCodes struct{ used sync.Map }

func (*onceCodes) Enrolled(_ context.Context, user *authn.User) (bool, error) {
	return user.Username == "kim", nil
}

func (c *onceCodes) Verify(_ context.Context, _ *authn.User, code string) (bool, error) {
	_, used := c.used.LoadOrStore(code, true)
	return strings.HasPrefix(code, "good") && !used, nil
}

func withCodes(c *regent.Config) { c.SecondFactor = new(onceCodes) }

func (f *fixture) halfSignIn() *authn.Session {
	f.t.Helper()
	s := new(authn.Session)
	f.is(f.login(s, "kim", authn.UntilBrowserCloses), authn.ErrSecondFactor)
	return f.expectUser("", s.Key())
}

func (f *fixture) giveCode(s *authn.Session, code string) error {
	_, err := f.VerifySecondFactor(f.t.Context(), s, code)
	return err
}

func TestSecondFactor(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		f.addUser("kim")
		f.addUser("lee")
		s := f.signIn("lee")
		f.ok(s.Set("lees", 1))
		f.is(f.login(s, "kim", authn.UntilBrowserCloses), authn.ErrSecondFactor)
		s = f.expectUser("", s.Key())
		if names := (*sessiondata.State)(s).Names(); len(names) != 1 || strings.HasPrefix(names[0], "_auth_user") {
			t.Errorf("Django must see nobody, and lee's values must be gone: %q", names)
		}
		if user, err := f.Sessions().Pending(t.Context(), s); nameOf(user) != "kim" || user.LastLogin != nil {
			t.Errorf("pending: %+v, %v", user, err)
		}

		half := s.Key()
		f.is(f.giveCode(s, "bad"), authn.ErrRefused)
		f.ok(f.giveCode(s, "good"))
		if !f.expectUser("kim", s.Key()).EndsWithBrowser() || f.load(half).Key() != "" {
			t.Error("the choice at the first step must hold, and the key must change again")
		}
		f.is(f.giveCode(s, "good again"), authn.ErrUnauthenticated)
	}, withCodes)
}

func TestAPendingSignInLapses(t *testing.T) {
	t.Parallel()
	for name, event := range map[string]func(*fixture, *authn.User){
		"ten minutes":  func(f *fixture, _ *authn.User) { f.wait(10 * time.Minute) },
		"new password": func(f *fixture, u *authn.User) { f.ok(f.SetPassword(t.Context(), nil, u, "another")) },
		"deactivated":  func(f *fixture, u *authn.User) { f.modify(u, func(u *authn.User) { u.IsActive = false }) },
		"deleted":      func(f *fixture, u *authn.User) { f.ok(f.Store().Users().Delete(t.Context(), u.ID)) },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, dbtest.SQLite(t), withCodes)
			kim := f.addUser("kim")
			s := f.halfSignIn()
			event(f, kim)
			f.is(f.giveCode(s, "good"), authn.ErrUnauthenticated)
		})
	}
}

func TestCodesAreThrottledAcrossSessionsAndAddresses(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		kim := f.addUser("kim")
		var sessions []*authn.Session
		for range 12 {
			sessions = append(sessions, f.halfSignIn())
		}
		f.expectOutcomes(atOnce(12, func(i int) error {
			_, err := f.VerifySecondFactor(f.from("203.0.113."+string(rune('0'+i%10))), sessions[i], "bad")
			return err
		}), 5, authn.ErrRefused, authn.ErrThrottled)
		f.is(f.giveCode(f.halfSignIn(), "good"), authn.ErrThrottled)

		f.ok(f.SetPassword(t.Context(), nil, kim, goodPassword))
		f.ok(f.giveCode(f.halfSignIn(), "good"))
	}, withCodes)
}

func TestManyUsersSignInAndOutAtOnce(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		users := []*authn.User{f.addUser("kim"), f.addUser("lee"), f.addUser("max")}
		f.expectOutcomes(atOnce(12, func(i int) error {
			s, user := new(authn.Session), *users[i%3]
			for range 3 {
				if err := f.Login(t.Context(), s, &user, authn.SiteDefault); err != nil {
					return err
				}
			}
			return f.Logout(t.Context(), s)
		}), 12, nil, nil)
		f.expectRows("django_session", 0)
	})
}
