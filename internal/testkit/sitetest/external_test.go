package sitetest_test

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// external signs in whoever the backend with this ID says.
func (f *fixture) external(id string, identity authn.Identity) (*authn.User, error) {
	backend := script(id, func(authn.Credentials) (authn.Identity, error) { return identity, nil })
	return f.instance(withBackends(backend)).Authenticate(f.t.Context(), typed(identity.Subject, ""))
}

func TestSubjectsMatchExactly(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		seen := map[int64]string{}
		for range 2 {
			for _, backend := range []string{"one", "One"} {
				f = f.instance(withBackends(bySubject(backend)))
				for _, subject := range []string{"ab", "AB", "áb", "ab ", strings.Repeat("🚲", 190)} {
					user, err := f.Authenticate(t.Context(), typed(subject, ""))
					f.ok(err)
					if before, ok := seen[user.ID]; ok && before != backend+subject {
						t.Errorf("%q got the account of %q", backend+subject, before)
					}
					seen[user.ID] = backend + subject
				}
			}
		}
		f.expectRows("auth_user", 10)
		f.is(f.try("", strings.Repeat("x", 191), ""), authn.ErrRefused)
	})
}

func bySubject(id string) authn.Backend {
	return script(id, func(c authn.Credentials) (authn.Identity, error) {
		return authn.Identity{Subject: c["username"], Initial: authn.Attributes{Username: new("kim")}}, nil
	})
}

func TestAttributesAtCreationAndAtEverySignIn(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		expect := func(identity authn.Identity, want string) *authn.User {
			t.Helper()
			identity.Subject = "7"
			_, err := f.external("corp", identity)
			f.ok(err)
			id, err := parts.Of(f.Auth).Tables.Identities.User(t.Context(), "corp", "7")
			f.ok(err)
			u, err := parts.Of(f.Auth).Users.Table.WithFacts(t.Context(), id)
			f.ok(err)
			if got := fmt.Sprintln(u.Username, u.FirstName, u.Email, u.IsStaff, u.Facts.User().Groups); got != want+"\n" {
				t.Errorf("got %s, want %s", got, want)
			}
			return u
		}
		f.addUser("taken")
		expect(authn.Identity{
			Initial: authn.Attributes{Username: new("kim"), FirstName: new("K\x00im"), Groups: map[string]bool{"all": true}},
			Always:  authn.Attributes{Email: new("kim@Example.ORG"), IsStaff: new(true), Groups: map[string]bool{"editors": true, "admins": false}},
		}, "kim Kim kim@example.org true [all editors]")
		expect(authn.Identity{
			Initial: authn.Attributes{Username: new("other"), FirstName: new("Other")},
			Always:  authn.Attributes{Username: new("TAKEN"), Email: new("not an address"), IsStaff: new(false), Groups: map[string]bool{"Editors": false, "admins": true}},
		}, "kim Kim kim@example.org false [admins all]")
		expect(authn.Identity{Always: authn.Attributes{Username: new("kim.lee")}}, "kim.lee Kim kim@example.org false [admins all]")

		_, err := f.external("corp", authn.Identity{Subject: "7", Always: authn.Attributes{IsActive: new(false)}})
		f.is(err, authn.ErrRefused)
	})
}

func TestAccountsAreNeverMerged(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		kim := f.addUser("kim")
		clash := authn.Identity{Subject: "7", Always: authn.Attributes{Email: new("KIM@example.org"), Groups: map[string]bool{"editors": true}}}
		_, err := f.external("corp", clash)
		f.is(err, authn.ErrEmailTaken)
		f.expectRows("auth_user", 1)

		// On MySQL the table cannot hold "kím" beside "kim".
		for i, name := range []string{"kim", "KIM", "kím", "AnonymousUser", "-", "two words"} {
			user, err := f.external("corp", authn.Identity{Subject: fmt.Sprint(7 + i), Initial: authn.Attributes{Username: &name}})
			if err != nil || user.ID == kim.ID || name != "kím" && strings.EqualFold(user.Username, name) {
				t.Errorf("%q: got %v, %v; want a new account under another name", name, user, err)
			}
		}
		_, err = f.external("corp", clash)
		f.is(err, authn.ErrEmailTaken)
		f.expectRows("auth_group", 0)
	})
}

func TestFirstSignInsAtOnceHaveOneWinner(t *testing.T) {
	eachFixture(t, func(_ *testing.T, f *fixture) {
		f.expectOutcomes(atOnce(4, func(int) error { return f.try("", "same", "a@example.org") }), 4, nil, nil)
		f.expectOutcomes(atOnce(4, func(i int) error { return f.try("", fmt.Sprint(i), "b@example.org") }), 1, nil, authn.ErrEmailTaken)
		f.expectRows("auth_user", 2)
		f.expectRows("auth_user_groups", 2)
	}, withBackends(script("corp", func(c authn.Credentials) (authn.Identity, error) {
		return authn.Identity{Subject: c["username"], Always: authn.Attributes{Email: new(c["password"]), Groups: map[string]bool{"staff": true}}}, nil
	})))
}

func TestAnExternalUserSignsInThroughTheirBackendAlone(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		kim := f.addUser("kim")
		hash, key := kim.Password, f.signIn("kim").Key()
		f.ok(f.Backends().Link(ctx, kim, "corp", "7"))
		f.expectUser("", key)
		if f.Backends().Link(ctx, f.addUser("lee"), "corp", "7") == nil || f.Backends().Link(ctx, kim, "corp", "8") == nil {
			t.Error("a subject and an account go together once")
		}
		if user, err := f.Authenticate(ctx, typed("7", "")); err != nil || user.ID != kim.ID {
			t.Fatalf("got %v, %v", user, err)
		}
		f.is(f.SetPassword(ctx, nil, kim, goodPassword), authn.ErrExternalUser)
		f.is(f.Login(ctx, new(authn.Session), kim, authn.SiteDefault), authn.ErrRefused)

		// Not even with a password that was set behind Regent's back.
		f.ok(f.Store().Users().SetPassword(ctx, kim.ID, hash))
		f.is(f.try("", "kim", goodPassword), authn.ErrRefused)
	}, withBackends(authn.ModelBackend{}, bySubject("corp")))
}

// provider is a redirect backend that accepts the code "right".
type provider struct{ authn.BackendInfo }

func (provider) Begin(_ context.Context, trip authn.Trip) (string, string, error) {
	return url.Values{"state": {trip.State}, "code": {"right"}}.Encode(), "nonce", nil
}

func (provider) Finish(_ context.Context, trip authn.Trip, query url.Values) (authn.Identity, error) {
	if query.Get("code") != "right" {
		return authn.Identity{}, authn.ErrPass
	}
	return authn.Identity{Subject: "7", Initial: authn.Attributes{Username: new(trip.Memo + "-" + trip.ReturnURL)}}, nil
}

func TestRedirectFlow(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t), withBackends(provider{authn.BackendInfo{ID: "a"}}, provider{authn.BackendInfo{ID: "b"}}))
	ctx := t.Context()
	begin := func() (string, url.Values) {
		s := new(authn.Session)
		address, err := f.Backends().Begin(ctx, s, "a", "back")
		f.ok(err)
		query, err := url.ParseQuery(address)
		f.ok(err)
		return s.Key(), query
	}
	finish := func(s *authn.Session, id string, query url.Values) error {
		_, err := f.Backends().Finish(ctx, s, id, query)
		return err
	}

	key, query := begin()
	otherKey, otherQuery := begin()
	f.is(finish(f.load(otherKey), "a", query), authn.ErrRefused)
	f.is(finish(f.load(""), "a", url.Values{"code": {"right"}}), authn.ErrRefused)
	f.is(finish(f.load(key), "b", query), authn.ErrRefused)
	f.is(finish(f.load(key), "c", query), authn.ErrNotFound)

	s, twin := f.load(key), f.load(key)
	user, err := f.Backends().Finish(ctx, s, "a", query)
	f.ok(err)
	f.is(finish(twin, "a", query), authn.ErrRefused)
	f.is(finish(s, "a", query), authn.ErrRefused)
	f.ok(f.Login(ctx, s, user, authn.SiteDefault))
	f.expectUser("nonce-back", s.Key())

	key, query = begin()
	query.Set("code", "wrong")
	f.is(finish(f.load(key), "a", query), authn.ErrRefused)
	f.wait(15 * time.Minute)
	f.is(finish(f.load(otherKey), "a", otherQuery), authn.ErrRefused)

	if all := f.Backends().All(); !slices.EqualFunc(all, []string{"a", "b"}, func(b authn.Backend, id string) bool { return b.Info().ID == id }) {
		t.Errorf("the chain is %v", all)
	}
}
