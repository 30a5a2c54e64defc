package djangotest_test

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var resetPath = regexp.MustCompile(`/accounts/reset/\S+/`)

// resetLink asks one side for a reset mail, and returns the path of its link.
func (s *site) resetLink(t *testing.T, on side, name string) string {
	t.Helper()
	address := name + "@example.org"
	s.browser(t).post(on, "/accounts/password_reset/", "email", address).want(http.StatusFound)
	if on == s.django {
		return resetPath.FindString(s.python(t, "print(mail.outbox.pop().body)"))
	}
	for deadline := time.After(time.Minute); ; {
		if _, mail, _ := strings.Cut(s.demo.log(), "To: "+address); strings.Contains(mail, "-----") {
			return resetPath.FindString(mail)
		}
		select {
		case <-s.demo.wrote:
		case <-deadline:
			t.Fatal("the demo printed no mail")
		}
	}
}

// useLink reports whether a side let the link set the password.
func (s *site) useLink(t *testing.T, on side, link, password string) bool {
	t.Helper()
	b := s.browser(t)
	form := b.get(on, link).location
	return form != "" && b.post(on, form, "new_password1", password, "new_password2", password).status == http.StatusFound
}

func (s *site) resetLinks(t *testing.T) {
	s.bothWays(t, func(t *testing.T, here, there side) {
		// A token covers the last sign-in, which each side must read alike.
		name := s.newUser(t)
		othersEnded := s.others(t, name)
		link := s.resetLink(t, here, name)
		// It counts seconds on the site's wall clock, and lasts for days, so a wrong zone would still work.
		s.holds(t, `abs(int(%q.split("/")[4].split("-")[0], 36) - (datetime.datetime.now() - datetime.datetime(2001, 1, 1)).total_seconds()) < 600`, link)

		if !s.useLink(t, there, link, newPassword) {
			t.Fatalf("%s refused %s", there.name, link)
		}
		if s.useLink(t, here, link, "third horse battery") || s.useLink(t, there, link, "third horse battery") {
			t.Fatal("the link worked twice")
		}
		othersEnded()
		s.browser(t).signIn(here, name, newPassword).is(name)
	})
}

// hashes has Django sign in a user whose hash Regent wrote. If Django rehashed
// it, the session that Regent made would end.
func (s *site) hashes(t *testing.T) {
	undisturbed := func(t *testing.T, name string, b browser) {
		t.Helper()
		s.python(t, `before = user(%q).password`, name)
		s.browser(t).signIn(s.django, name, newPassword).is(name)
		s.holds(t, `user(%q).password == before`, name)
		b.is(name)
	}
	t.Run("sign-up", func(t *testing.T) {
		name, b := s.freshName(), s.browser(t)
		b.post(s.regent, "/accounts/signup/",
			"username", name, "email", name+"@example.org", "password1", newPassword, "password2", newPassword).want(http.StatusFound)
		undisturbed(t, name, b)
		s.python(t, `user(%q).full_clean()`, name)
		s.holds(t, `getattr(user(%q), "karma", 10) == 10 and getattr(user(%[1]q), "newsletter", True)`, name)
	})
	t.Run("createsuperuser", func(t *testing.T) {
		name := s.freshName()
		s.manage(t, "createsuperuser", "--username", name, "--password-stdin")
		b := s.browser(t).signIn(s.regent, name, newPassword)
		undisturbed(t, name, b)
		b.gets("/stories/new/", http.StatusOK)
	})
	t.Run("an old hash is left to Django", func(t *testing.T) {
		name := s.newUser(t)
		s.python(t, `
			from django.contrib.auth.hashers import PBKDF2PasswordHasher
			before = PBKDF2PasswordHasher().encode(%q, "salt", 50)
			User.objects.filter(username=%q).update(password=before)`, newPassword, name)
		s.browser(t).signIn(s.regent, name, newPassword).is(name)
		s.holds(t, `user(%q).password == before`, name)
	})
}

// newerHashes are at the full costs of Django 6.0, and so run on one site only.
func (s *site) newerHashes(t *testing.T) {
	name := s.newUser(t)
	s.python(t, `
		import base64, hashlib
		digest = base64.b64encode(hashlib.scrypt(b%q, salt=b"salt", n=16384, r=8, p=5, dklen=64)).decode()
		User.objects.filter(username=%q).update(password=f"scrypt$16384$salt$8$5${digest}")`, firstPassword, name)
	s.browser(t).signIn(s.regent, name, firstPassword).is(name)

	s.manageWith(t, slices.Concat(s.env, []string{"REGENT_PBKDF2_ITERATIONS=1200000"}), 0, "changepassword", name, "--password-stdin")
	s.python(t, `
		from django.contrib.auth.hashers import PBKDF2PasswordHasher
		hasher, stored = PBKDF2PasswordHasher(), user(%q).password
		hasher.iterations = 1_200_000`, name)
	s.holds(t, `hasher.verify(%q, stored) and not hasher.must_update(stored)`, newPassword)
}

// throttle shows a limit that the manual warns of.
func (s *site) throttle(t *testing.T) {
	name, b := s.newUser(t), s.browser(t)
	for range 5 {
		b.post(s.regent, "/accounts/login/", "username", name, "password", "wrong")
	}
	b.post(s.regent, "/accounts/login/", "username", name, "password", firstPassword).want(http.StatusTooManyRequests)
	b.signIn(s.django, name, firstPassword).is(name)
}
