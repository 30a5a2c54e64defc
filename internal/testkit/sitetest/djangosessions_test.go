package sitetest_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// signInAnswers is what Django did with the site's passwords and sessions.
type signInAnswers struct {
	SecretKey    string `json:"secret_key"`
	OldSecretKey string `json:"old_secret_key"`
	Backends     []string
	Users        []struct {
		ID                       int64
		Username, Password, Note string
		Authenticates, Rehashed  bool
	}
	Sessions []struct {
		Key, Username, Note string
		UnderOldKey         string `json:"username_under_old_key"`
		Data                map[string]any
	}
	Logins []struct{ Username, Password, MySQL, Note string }
}

func (a signInAnswers) configure(c *regent.Config) {
	c.SecretKey, c.Django.BackendPaths = a.SecretKey, a.Backends
}

func eachDjangoSite(t *testing.T, test func(t *testing.T, f *fixture, answers signInAnswers), edits ...func(*regent.Config)) {
	t.Helper()
	t.Parallel()
	answers := dbtest.ReadJSON[signInAnswers](t, "site.json")
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		test(t, newFixture(t, db, append([]func(*regent.Config){answers.configure}, edits...)...), answers)
	})
}

func (f *fixture) storedHash(id int64) string {
	f.t.Helper()
	user, err := f.Store().Users().ByID(f.t.Context(), id)
	f.ok(err)
	return user.Password
}

func TestDjangosUsersSignInAndAreRehashedAsThere(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		for _, u := range answers.Users {
			before := f.storedHash(u.ID)
			user, err := f.Authenticate(t.Context(), typed(u.Username, u.Password))
			if u.Authenticates && (err != nil || user.ID != u.ID) || !u.Authenticates && !errors.Is(err, authn.ErrRefused) {
				t.Errorf("%s: got %v, %v; Django says %t", u.Note, user, err, u.Authenticates)
			}
			if rehashed := f.storedHash(u.ID) != before; rehashed != u.Rehashed {
				t.Errorf("%s: rehashed is %t; Django says %t", u.Note, rehashed, u.Rehashed)
			}
			if u.Rehashed {
				f.ok(f.try("", u.Username, u.Password))
			}
		}
	}, func(c *regent.Config) { c.Django.Rehash = true })
}

func TestTypedNamesOnDjangosSite(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		for _, login := range answers.Logins {
			// As Django on MySQL, on every database, except that accents count.
			want := login.MySQL
			if login.Note == "username without its accents" {
				want = ""
			}
			user, err := f.Authenticate(t.Context(), typed(login.Username, login.Password))
			if nameOf(user) != want || want == "" && !errors.Is(err, authn.ErrRefused) {
				t.Errorf("%s: got %q, %v; want %q", login.Note, nameOf(user), err, want)
			}
		}
	})
}

func TestDjangosSessions(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		old := f.instance(answers.configure, func(c *regent.Config) { c.SecretKey = answers.OldSecretKey })
		for _, c := range answers.Sessions {
			old.expectUser(c.UnderOldKey, c.Key)

			state := (*sessiondata.State)(f.load(c.Key))
			data := map[string]any{}
			for _, name := range state.Names() {
				var value any
				raw, _ := state.Raw(name)
				f.ok(json.Unmarshal(raw, &value))
				data[name] = value
			}
			if !reflect.DeepEqual(data, c.Data) {
				t.Errorf("%s: the data is %v, want %v", c.Note, data, c.Data)
			}
			if s := f.expectUser(c.Username, c.Key); s.Modified() {
				t.Errorf("%s: reading the session changed it", c.Note)
			}
			// A collation that ignores case and trailing spaces must not find the row.
			f.expectUser("", strings.ToUpper(c.Key))
			f.expectUser("", c.Key+" ")
		}
	})
}

func TestRotatingTheSecretKey(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		both := f.instance(answers.configure, func(c *regent.Config) { c.SecretKeyFallbacks = []string{answers.OldSecretKey} })
		for _, c := range answers.Sessions {
			want := c.Username + c.UnderOldKey
			s := both.expectUser(want, c.Key)
			f.ok(both.Sessions().Save(t.Context(), s))
			f.expectUser(want, c.Key) // With the fallback gone.
		}
	})
}

func TestNothingWeWriteSignsAnyoneOutOfDjango(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		ctx := t.Context()
		// litano has a bcrypt hash and a session.
		before := f.storedHash(28)
		user, err := f.Authenticate(ctx, typed("litano", "Zinc_jopu357"))
		f.ok(err)
		s := new(authn.Session)
		f.ok(f.Login(ctx, s, user, authn.SiteDefault))
		if f.storedHash(28) != before {
			t.Error("the hash was rewritten")
		}
		theirs := (*sessiondata.State)(f.expectUser("litano", "wqjt59om4z67n6jeam5at6d9xj15fha5"))
		for _, name := range []string{sessiondata.UserID, sessiondata.UserBackend, sessiondata.UserHash} {
			if got := (*sessiondata.State)(f.load(s.Key())).Text(name); got != theirs.Text(name) {
				t.Errorf("%s is %q; Django wrote %q", name, got, theirs.Text(name))
			}
		}

		for _, c := range answers.Sessions {
			switch c.Note {
			case "names a backend the site lacks", "deactivated later":
				if f.expectUser("", c.Key); f.load(c.Key).Key() == "" {
					t.Errorf("%s: the row was removed, though Django might accept it", c.Note)
				}
			}
		}

		if hash := f.addUser("newcomer").Password; !strings.HasPrefix(hash, "pbkdf2_sha256$1000$") {
			config, _ := password.ConfigOf(hash)
			t.Errorf("a new hash is %s at %d iterations, not the site's own", password.Algorithm(hash), config.Iterations)
		}
	}, func(c *regent.Config) { c.Passwords.Hashing = password.Config{} })
}

func TestSignOutEverywhereReachesDjangosSessions(t *testing.T) {
	eachDjangoSite(t, func(t *testing.T, f *fixture, answers signInAnswers) {
		const kept = "szrljxy9cshtvi8f6g4ydxauk8hm17k5" // One of jubahi's two.
		s, user, err := f.Sessions().Identify(f.request(), kept)
		f.ok(err)
		list, err := f.Sessions().List(t.Context(), user, s)
		if err != nil || len(list) != 1 || !list[0].Current {
			t.Errorf("the list is %+v, %v; want the current session", list, err)
		}
		f.ok(f.Sessions().EndAll(t.Context(), user, s))
		for _, c := range answers.Sessions {
			if c.Username == "jubahi" && c.Key != kept {
				c.Username = ""
			}
			f.expectUser(c.Username, c.Key)
		}
	})
}
