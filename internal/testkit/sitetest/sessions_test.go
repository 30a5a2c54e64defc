package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestLoginChangesTheKeyAndKeepsOnlyOnesOwnValues(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		kim := f.addUser("kim")
		f.addUser("lee")
		s := f.load("")
		f.ok(s.Set("basket", []int{1}))
		f.ok(f.Sessions().Save(ctx, s))

		for _, step := range []struct {
			name   string
			values int
		}{{"kim", 1}, {"kim", 1}, {"lee", 0}} {
			old := s.Key()
			f.ok(f.login(s, step.name, authn.SiteDefault))
			if got := f.expectUser(step.name, s.Key()).Names(); len(got) != step.values || !s.NeedsCookie() || f.load(old).Key() != "" {
				t.Errorf("%s: the values are %q; the old key must be dead", step.name, got)
			}
		}
		f.expectRows("django_session", 1)
		if kim, err := f.Store().Users().ByID(ctx, kim.ID); err != nil || !kim.LastLogin.Equal(f.Site().Now()) {
			t.Errorf("last login: %v, %v", kim.LastLogin, err)
		}

		f.ok(f.Logout(ctx, s))
		if s.Key() != "" || !s.NeedsCookie() {
			t.Error("the cookie must be deleted")
		}
		f.expectRows("django_session", 0)
		f.is(f.Login(ctx, s, nil, authn.SiteDefault), authn.ErrUnauthenticated)
	})
}

func TestAClientsKeyIsNeverAdopted(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		const chosen = "attackerchosenkey000000000000000"
		s := f.expectUser("", chosen)
		f.ok(f.Sessions().Save(t.Context(), s))
		f.ok(f.Logout(t.Context(), s))
		f.expectRows("django_session", 0)
		f.ok(s.Set("a", 1))
		f.ok(f.Sessions().Save(t.Context(), s))
		if s.Key() == chosen || s.Key() == "" {
			t.Errorf("the key is %q", s.Key())
		}
	})
}

func TestKeepMeSignedIn(t *testing.T) {
	t.Parallel()
	f := newFixture(t, dbtest.SQLite(t))
	f.addUser("kim")
	for _, siteEnds := range []bool{false, true} {
		f := f.instance(func(c *regent.Config) { c.Sessions = regent.SessionConfig{Age: time.Hour, EndWithBrowser: siteEnds} })
		for p, want := range map[authn.Persistence]bool{authn.SiteDefault: siteEnds, authn.Persist: false, authn.UntilBrowserCloses: true} {
			s := new(authn.Session)
			f.ok(f.login(s, "kim", p))
			if s.EndsWithBrowser() != want || f.load(s.Key()).EndsWithBrowser() != want || !s.ExpiresAt().Equal(f.Site().Now().Add(time.Hour)) {
				t.Errorf("site %t, choice %d: ends with the browser %t, at %v", siteEnds, p, s.EndsWithBrowser(), s.ExpiresAt())
			}
			f.wait(time.Hour - time.Second)
			f.expectUser("kim", s.Key())
			f.wait(time.Second)
			f.expectUser("", s.Key())
		}
	}
}

func TestARequestCostsOneQuery(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		kim := f.addUser("kim")
		f.ok(f.Store().Migrate(ctx, store.ModelOf[memberProfile]("members")))
		group, err := f.Store().Groups().Create(ctx, "editors")
		f.ok(err)
		f.ok(f.Store().Users().AddGroups(ctx, kim.ID, group.ID))
		f.ok(f.Store().Permissions().Add(ctx, store.ForGroup(group.ID), "members.view_memberprofile"))
		key := f.signIn("kim").Key()

		queries := dbtest.CountQueries(f.db)
		s, user, err := f.Sessions().Identify(f.request(), key)
		f.ok(err)
		f.ok(f.Sessions().Save(ctx, s))
		if facts := user.Facts.User(); queries.Count() != 1 || !slices.Equal(facts.Groups, []string{"editors"}) || !slices.Equal(facts.GroupPermissions, []string{"members.view_memberprofile"}) {
			t.Errorf("got %+v from %q", facts, queries.Queries())
		}
	}, withBackends(authn.TokenBackend{}, authn.ModelBackend{}))
}

func TestAFailureIsNeverASignOut(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		f.addUser("kim")
		key := f.signIn("kim").Key()
		for _, table := range []string{"django_session", "auth_user_groups", "regent_throttle"} {
			_, err := f.db.ExecContext(t.Context(), "ALTER TABLE "+table+" RENAME TO away")
			f.ok(err)
			if table == "regent_throttle" {
				err = f.try("192.0.2.1", "kim", goodPassword)
			} else {
				_, _, err = f.Sessions().Identify(f.request(), key)
			}
			if err == nil || errors.Is(err, authn.ErrRefused) || errors.Is(err, authn.ErrThrottled) {
				t.Errorf("without %s: got %v, want a failure", table, err)
			}
			_, err = f.db.ExecContext(t.Context(), "ALTER TABLE away RENAME TO "+table)
			f.ok(err)
			f.expectUser("kim", key)
		}
	})
}

func TestDeactivatingOrDeletingEndsSessionsOnEveryInstance(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		other := f.instance(func(c *regent.Config) { c.DB = dbtest.Reopen(t, f.db) })
		kim := f.addUser("kim")
		key := f.signIn("kim").Key()
		other.expectUser("kim", key)
		f.modify(kim, func(u *authn.User) { u.IsActive = false })
		other.expectUser("", key)
		f.modify(kim, func(u *authn.User) { u.IsActive = true })
		other.expectUser("", key)

		key = f.signIn("kim").Key()
		_, _, err := f.Tokens().Issue(t.Context(), kim, "", time.Hour)
		f.ok(err)
		f.ok(f.Messages().Add(t.Context(), kim, "", "hello"))
		f.ok(f.Store().Users().Delete(t.Context(), kim.ID))
		other.expectUser("", key)
		for _, table := range []string{"django_session", "regent_login", "regent_token", "regent_message"} {
			f.expectRows(table, 0)
		}
	})
}

func TestChangingThePasswordKeepsOneSession(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		kim := f.addUser("kim")
		stale := *kim
		here, there := f.signIn("kim"), f.signIn("kim")
		old := here.Key()
		f.ok(f.SetPassword(ctx, here, kim, "a new password"))
		list, err := f.Sessions().List(ctx, kim, here)
		if err != nil || len(list) != 1 || !list[0].Current || list[0].Backend != "model" {
			t.Errorf("the list is %+v, %v", list, err)
		}

		// A request of the other session that was already under way.
		f.is(f.SetPassword(ctx, there, &stale, "the intruder's"), authn.ErrSessionEnded)
		f.expectUser("kim", here.Key())
		f.expectUser("", old)
		f.expectUser("", there.Key())
		for raw, want := range map[string]bool{"a new password": true, goodPassword: false, "the intruder's": false} {
			if ok, err := f.CheckPassword(ctx, kim, raw); ok != want || err != nil {
				t.Errorf("%q: %t, %v", raw, ok, err)
			}
		}

		// A session that was signed out meanwhile changes nothing either.
		f.ok(f.Sessions().EndAll(ctx, kim, nil))
		f.is(f.SetPassword(ctx, here, kim, "too late"), authn.ErrSessionEnded)
		f.ok(f.try("", "kim", "a new password"))
		f.expectRows("django_session", 0)
	})
}

func TestAWriteCannotUndoASignOut(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		f.addUser("kim")
		for round := range 10 {
			key := f.signIn("kim").Key()
			writer, leaver := f.load(key), f.load(key)
			f.ok(writer.Set("n", round))
			if round == 0 {
				f.ok(f.Logout(ctx, leaver))
				f.is(f.Sessions().Save(ctx, writer), authn.ErrSessionEnded)
			}
			for _, err := range atOnce(2, func(i int) error {
				return []func(context.Context, *authn.Session) error{f.Sessions().Save, f.Logout}[i](ctx, []*authn.Session{writer, leaver}[i])
			}) {
				if !errors.Is(err, authn.ErrSessionEnded) {
					f.ok(err)
				}
			}
			f.expectRows("django_session", 0)
		}
	})
}

func TestWritersOfOneSessionKeepEachOthersValues(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		f.addUser("kim")
		first := f.signIn("kim")
		f.ok(first.Set("old", true))
		f.ok(f.Sessions().Save(t.Context(), first))
		var copies []*authn.Session
		for i := range 6 {
			copies = append(copies, f.load(first.Key()))
			f.ok(copies[i].Set(fmt.Sprint(i), i))
		}
		copies[3].Delete("old")
		f.expectOutcomes(atOnce(6, func(i int) error { return f.Sessions().Save(t.Context(), copies[i]) }), 6, nil, nil)
		if got := slices.Sorted(slices.Values(f.expectUser("kim", first.Key()).Names())); fmt.Sprint(got) != "[0 1 2 3 4 5]" {
			t.Errorf("the values are %q", got)
		}
	})
}

func TestListingAndEndingSessions(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		kim, lee := f.addUser("kim"), f.addUser("lee")
		var kims []*authn.Session
		for range 3 {
			f.wait(time.Minute)
			kims = append(kims, f.signIn("kim"))
		}
		lees := f.signIn("lee")
		list, err := f.Sessions().List(ctx, kim, kims[0])
		f.ok(err)
		want := authn.SessionInfo{ID: list[0].ID, Backend: "model", Client: authn.ClientFrom(f.from("192.0.2.1")), SignedInAt: f.Site().Now(), ExpiresAt: kims[2].ExpiresAt()}
		if len(list) != 3 || fmt.Sprint(list[0]) != fmt.Sprint(want) || !list[2].Current {
			t.Fatalf("got %+v, want three, the first %+v", list, want)
		}
		f.expectUser("", list[0].ID)

		f.is(f.Sessions().End(ctx, lee, list[0].ID), authn.ErrNotFound)
		f.ok(f.Sessions().End(ctx, kim, list[0].ID))
		f.expectUser("", kims[2].Key())
		f.expectUser("kim", kims[1].Key())
		f.ok(f.Sessions().EndAll(ctx, kim, kims[0]))
		f.expectUser("", kims[1].Key())
		f.expectUser("kim", kims[0].Key())
		f.expectUser("lee", lees.Key())
	})
}

func TestClearExpired(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		kim := f.addUser("kim")
		fill := func() {
			f.signIn("kim")
			_, _, err := f.Tokens().Issue(t.Context(), kim, "", time.Hour)
			f.ok(err)
		}
		fill()
		f.is(f.try("", "nobody", "x"), authn.ErrRefused)
		f.wait(15 * 24 * time.Hour)
		fill()
		if n, err := f.ClearExpired(t.Context()); n != 4 || err != nil {
			t.Errorf("got %d, %v; want a session, a token and two counts", n, err)
		}
		for table, want := range map[string]int{"django_session": 1, "regent_login": 1, "regent_token": 1, "regent_throttle": 3} {
			f.expectRows(table, want)
		}
	})
}

func TestMessages(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx, queue := t.Context(), f.Messages()
		kim, lee := f.addUser("kim"), f.addUser("lee")
		f.ok(queue.Add(ctx, kim, "", "it's <b>first</b> 🚲"))
		shown, err := queue.Peek(ctx, kim)
		if err != nil || len(shown) != 1 || shown[0].Level != authn.LevelInfo || shown[0].Text != "it's <b>first</b> 🚲" {
			t.Fatalf("got %+v, %v", shown, err)
		}
		f.ok(queue.Add(ctx, kim, authn.LevelError, "second"))
		f.ok(queue.Clear(ctx, lee, shown))
		f.expectRows("regent_message", 2)
		f.ok(queue.Clear(ctx, kim, shown))
		if left, err := queue.Take(ctx, kim); err != nil || len(left) != 1 || left[0].Text != "second" {
			t.Errorf("a message that was not shown must stay: %+v, %v", left, err)
		}
		f.expectRows("regent_message", 0)

		f.is(queue.Add(ctx, nil, "", "to nobody"), authn.ErrUnauthenticated)
		for _, bad := range []string{"a\x00b", fmt.Sprintf("%2001s", "x")} {
			if queue.Add(ctx, kim, "", bad) == nil {
				t.Errorf("%.10q was queued", bad)
			}
		}
		for i := range 102 {
			f.ok(queue.Add(ctx, kim, "", fmt.Sprint(i)))
		}
		if all, err := queue.Peek(ctx, kim); err != nil || len(all) != 100 || all[0].Text != "2" {
			t.Errorf("got %d messages, %v; want the newest 100", len(all), err)
		}
	})
}
