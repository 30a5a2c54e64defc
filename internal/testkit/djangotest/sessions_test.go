package djangotest_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/regent-auth/regent/authn"
)

func (s *site) oneCookie(t *testing.T) {
	name := s.newUser(t)
	s.bothWays(t, func(t *testing.T, here, there side) {
		for _, exit := range []side{here, there} {
			b := s.browser(t)
			b.is(nobody)
			b.signIn(here, name, firstPassword).is(name)

			// A copy of the cookie shows that the session ended, not just the cookie.
			kept := s.browser(t)
			kept.setCookie(s.cookie, b.cookie(s.cookie))
			kept.is(name)
			if got := b.post(exit, "/accounts/logout/"); got.status >= http.StatusBadRequest || b.cookie(s.cookie) != "" {
				t.Fatalf("signing out on %s: status %d, cookie %q", exit.name, got.status, b.cookie(s.cookie))
			}
			kept.is(nobody)
		}
	})
}

// others returns a session of the user for each side to make and each to judge.
// The first side that refuses a session deletes it, so one would not test both.
func (s *site) others(t *testing.T, name string) (ended func()) {
	t.Helper()
	var judges []side
	var browsers []browser
	for _, maker := range []side{s.django, s.regent} {
		for _, judge := range []side{s.django, s.regent} {
			b := s.browser(t).signIn(maker, name, firstPassword)
			b.isOn(judge, name)
			judges, browsers = append(judges, judge), append(browsers, b)
		}
	}
	return func() {
		t.Helper()
		for i, b := range browsers {
			b.isOn(judges[i], nobody)
		}
	}
}

func (s *site) passwordChange(t *testing.T) {
	s.bothWays(t, func(t *testing.T, here, there side) {
		name := s.newUser(t)
		othersEnded, b := s.others(t, name), s.browser(t).signIn(there, name, firstPassword)
		b.post(here, "/accounts/password_change/",
			"old_password", firstPassword, "new_password1", newPassword, "new_password2", newPassword).want(http.StatusFound)
		b.is(name)
		othersEnded()

		again := s.browser(t)
		again.post(there, "/accounts/login/", "username", name, "password", firstPassword)
		again.is(nobody)
		again.signIn(there, name, newPassword).is(name)
		b.is(name)
	})
}

func (s *site) deactivation(t *testing.T) {
	s.bothWays(t, func(t *testing.T, here, there side) {
		name := s.newUser(t)
		othersEnded := s.others(t, name)
		if here == s.django {
			s.python(t, `User.objects.filter(username=%q).update(is_active=False)`, name)
		} else {
			_, err := s.store.Users().Modify(t.Context(), s.idOf(t, name), func(u *authn.User) error { u.IsActive = false; return nil })
			must(t, err)
		}
		othersEnded()
		b := s.browser(t)
		b.post(there, "/accounts/login/", "username", name, "password", firstPassword)
		b.is(nobody)
	})
}

func (s *site) signOutEverywhere(t *testing.T) {
	name := s.newUser(t)
	othersEnded, b := s.others(t, name), s.browser(t).signIn(s.django, name, firstPassword)
	bystander := s.browser(t).signIn(s.django, "founder", firstPassword)
	b.post(s.regent, "/accounts/sessions/", "end", "others").want(http.StatusFound)
	othersEnded()
	b.is(name)
	bystander.is("founder")
}

func (s *site) sessionValues(t *testing.T) {
	// A reader that decodes and encodes these again changes most of them.
	const cart = `{"z": 9007199254740993, "a": [1.0, 1e300, null, 123456789012345678901234567890], "text": "é 🙂 <&> \ud800", "nan": NaN}`
	b := s.browser(t)
	stored := func(name, want string) {
		t.Helper()
		s.holds(t, `repr(SessionStore(%q)[%q]) == repr(json.loads(%q))`, b.cookie(s.cookie), name, want)
	}
	b.get(s.django, "/remember/?cart="+url.QueryEscape(cart)).want(http.StatusOK)
	b.signIn(s.regent, "founder", firstPassword)
	b.post(s.regent, "/polls/1/", "answer", "yes").want(http.StatusSeeOther)
	stored("cart", cart)
	stored("poll_1", `"yes"`)

	record := s.python(t, `print(json.dumps(SessionStore(%q)["_regent_login"]))`, b.cookie(s.cookie))
	b.get(s.django, "/remember/?step=2").want(http.StatusOK)
	stored("_regent_login", record)
	stored("poll_1", `"yes"`)
	b.is("founder")

	b.post(s.regent, "/polls/1/", "answer", "no").want(http.StatusSeeOther)
	stored("poll_1", `"no"`)
	stored("step", "2")
	stored("cart", cart)
}

// times would be hours out if either side misread the other's zone.
func (s *site) times(t *testing.T) {
	const near = "abs((%s - timezone.now()).total_seconds() - %s) < 600"
	name := s.newUser(t)
	b := s.browser(t).signIn(s.regent, name, firstPassword)
	s.holds(t, near, `user("`+name+`").last_login`, "0")
	s.holds(t, near, `Session.objects.get(pk="`+b.cookie(s.cookie)+`").expire_date`, "settings.SESSION_COOKIE_AGE")

	const expire = `Session.objects.filter(pk=%q).update(expire_date=timezone.now() + datetime.timedelta(minutes=%d))`
	s.python(t, expire, b.cookie(s.cookie), 10)
	b.is(name)
	s.python(t, expire, b.cookie(s.cookie), -10)
	b.isOn(s.regent, nobody)
}

// newerSessions are written as Django 4.1 and later write them.
func (s *site) newerSessions(t *testing.T) {
	const write = `
		with override_settings(SECRET_KEY=%q):
			key, ends = %q, (timezone.now() + datetime.timedelta(hours=1)).replace(microsecond=250000)
			Session.objects.create(pk=key, expire_date=ends, session_data=SessionStore().encode({
				"_auth_user_id": str(founder.pk), "_auth_user_backend": settings.AUTHENTICATION_BACKENDS[0],
				"_auth_user_hash": founder.get_session_auth_hash(), %s
			}))`

	t.Run("the expiry is a date", func(t *testing.T) {
		b := s.browser(t)
		s.python(t, write, secretKey, "endsonadate", `"_session_expiry": ends.isoformat()`)
		b.setCookie(s.cookie, "endsonadate")
		b.post(s.regent, "/polls/1/", "answer", "yes").want(http.StatusSeeOther)
		s.holds(t, `SessionStore(key)["poll_1"] == "yes" and Session.objects.get(pk=key).expire_date == ends`)
	})
	t.Run("the key is a fallback", func(t *testing.T) {
		b := s.browser(t)
		s.python(t, write, oldSecretKey, "underanoldkey", "")
		b.setCookie(s.cookie, "underanoldkey")
		b.isOn(s.regent, "founder")
		// This Django has no fallbacks, so Regent has moved the session to the new key.
		b.isOn(s.django, "founder")
	})
}
