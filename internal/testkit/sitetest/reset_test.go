package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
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
)

func TestResetByMail(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newMailSite(t, db), t.Context()
		kim := s.addKim(t)
		session, err := s.Sessions().Load(ctx, "")
		if err = errors.Join(err, s.Login(ctx, session, kim, authn.SiteDefault)); err != nil {
			t.Fatal(err)
		}

		arrived, err := s.request(ctx, t, " KIM@Example.org ")
		if err != nil || len(arrived) != 1 {
			t.Fatalf("%d messages, %v\n%s", len(arrived), err, s.log)
		}
		m, words := arrived[0], strings.Fields(arrived[0].Text)
		if m.From != "desk@example.org" || !slices.Equal(m.To, []string{"kim@example.org"}) || m.Subject != "kim at news.example.org" ||
			len(words) != 4 || words[0] != "https://news.example.org" || words[3] != "72h0m0s" {
			t.Fatalf("got %+v", m)
		}
		uid, token := words[1], words[2]

		// Neither a mail scanner nor a weak password uses the link up.
		if user, err := s.Resets().Check(ctx, uid, token); err != nil || user.ID != kim.ID {
			t.Fatalf("opening the link: %v, %v", user, err)
		}
		if _, err := s.Resets().Finish(ctx, uid, token, "football"); !errors.As(err, new(password.Violations)) {
			t.Errorf("a common password: %v", err)
		}
		if _, err := s.Resets().Finish(ctx, uid, token, "a brand new one"); err != nil {
			t.Fatalf("first use: %v", err)
		}
		if _, err := s.Resets().Finish(ctx, uid, token, "yet another one"); !errors.Is(err, regent.ErrInvalidResetLink) {
			t.Errorf("second use: %v", err)
		}

		for raw, want := range map[string]error{"a brand new one": nil, "the old one": authn.ErrRefused} {
			if _, err := s.Authenticate(ctx, authn.Credentials{"username": "kim", "password": raw}); !errors.Is(err, want) {
				t.Errorf("signing in with %q: %v", raw, err)
			}
		}
		if user, err := s.Sessions().User(ctx, session); user != nil || err != nil {
			t.Errorf("the earlier session: %v, %v", user, err)
		}
	})
}

func TestWhoGetsResetMail(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newMailSite(t, db), t.Context()
		s.addKim(t)
		s.add(t, regent.NewUser{Username: "blank", Password: "x"})
		s.add(t, regent.NewUser{Username: "twin1", Email: "twins@example.org", Password: "x"})
		s.add(t, regent.NewUser{Username: "twin2", Email: "Twins@example.org", Password: "x"})
		s.add(t, regent.NewUser{Username: "gone", Email: "gone@example.org", Password: "x", Inactive: true})
		s.add(t, regent.NewUser{Username: "locked", Email: "locked@example.org"})
		external := s.add(t, regent.NewUser{Username: "sso", Email: "sso@example.org", Password: "x"})
		// Django's admin can give an external user a usable hash again.
		hash := external.Password
		if err := errors.Join(s.Backends().Link(ctx, external, "model", "42"), s.Store().Users().SetPassword(ctx, external.ID, hash)); err != nil {
			t.Fatal(err)
		}

		for typed, want := range map[string][]string{
			"twins@example.org":                      {"Twins@example.org", "twins@example.org"},
			"\u212aim@example.org":                   {"kim@example.org"}, // The Kelvin sign is a capital k.
			"kım@example.org":                        nil,
			"kím@example.org":                        nil,
			"k%@example.org":                         nil,
			"ki\x00m@example.org":                    nil,
			"kim@example.org\xff":                    nil,
			"kim@example.org\nBcc: eve@example.net":  nil,
			"":                                       nil,
			strings.Repeat("k", 1<<20) + "@mail.org": nil,
			"nobody@example.org":                     nil,
			"gone@example.org":                       nil,
			"locked@example.org":                     nil,
			"sso@example.org":                        nil,
		} {
			arrived, err := s.request(ctx, t, typed)
			var got []string
			for _, m := range arrived {
				got = append(got, m.To...)
			}
			if slices.Sort(got); err != nil || !slices.Equal(got, want) {
				t.Errorf("%.40q: mail to %q, %v; want %q", typed, got, err, want)
			}
		}
	})
}

func TestAResetRequestDoesNotTellWhoHasAnAccount(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	queries := dbtest.CountQueries(db)
	s := newMailSite(t, db)
	s.addKim(t)
	s.smtp.Stop()

	var counts []int
	for _, email := range []string{"kim@example.org", "nobody@example.org"} {
		queries.Reset()
		if _, err := s.request(t.Context(), t, email); err != nil {
			t.Errorf("%s, with the mail server down: %v", email, err)
		}
		counts = append(counts, queries.Count())
	}
	if counts[0] != counts[1] || counts[0] == 0 {
		t.Errorf("queries for a known and an unknown address: %v", counts)
	}
	if strings.Count(s.log.String(), "was not sent") != 1 {
		t.Errorf("log: %s", s.log)
	}
}

func TestResetRequestsAreThrottled(t *testing.T) {
	t.Parallel()
	s := newMailSite(t, dbtest.SQLite(t), func(c *regent.Config) { c.Throttle.PerNameAndAddress = 2 })
	s.addKim(t)
	from := func(n byte) context.Context {
		return authn.WithClient(t.Context(), authn.Client{Addr: netip.AddrFrom4([4]byte{192, 0, 2, n})})
	}
	for i, step := range []struct {
		client byte
		email  string
		mails  int
		err    error
	}{
		{1, "nobody@example.org", 0, nil},
		{1, "nobody@example.org", 0, nil},
		{1, "nobody@example.org", 0, authn.ErrThrottled},
		{1, "kım@example.org", 0, nil}, // A look-alike does not use up Kim's share.
		{1, "kim@example.org", 1, nil},
		{1, "KIM@example.org", 1, nil},
		{1, "kim@example.org", 0, authn.ErrThrottled},
		{2, "kim@example.org", 1, nil}, // The owner is not locked out.
		{3, "kim@example.org", 1, nil},
		{4, "Kim@example.org", 0, nil}, // The mailbox has had enough.
	} {
		if arrived, err := s.request(from(step.client), t, step.email); len(arrived) != step.mails || !errors.Is(err, step.err) {
			t.Errorf("step %d: %d messages, %v", i, len(arrived), err)
		}
	}
}

// meetingPoint holds each reset until all have checked their link.
type meetingPoint struct{ all *sync.WaitGroup }

func (meetingPoint) Help() string { return "" }

func (m meetingPoint) Validate(context.Context, string, password.Owner) error {
	m.all.Done()
	m.all.Wait()
	return nil
}

func TestOneOfManyUsesOfAResetLinkWins(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		var checked, done sync.WaitGroup
		results := make([]error, 6)
		checked.Add(len(results))
		s := newMailSite(t, db, func(c *regent.Config) { c.Passwords.Validators = password.Validators{meetingPoint{&checked}} })
		link := s.link(t, s.addKim(t))
		if _, err := s.Resets().Check(t.Context(), link.UID, link.Token); err != nil {
			t.Fatal(err)
		}
		for i := range results {
			done.Go(func() {
				_, results[i] = s.Resets().Finish(t.Context(), link.UID, link.Token, fmt.Sprint("password ", i))
			})
		}
		done.Wait()

		winner := slices.Index(results, nil)
		for i, err := range results {
			if i != winner && !errors.Is(err, regent.ErrInvalidResetLink) {
				t.Errorf("use %d: %v", i, err)
			}
		}
		if _, err := s.Authenticate(t.Context(), authn.Credentials{"username": "kim", "password": fmt.Sprint("password ", winner)}); err != nil {
			t.Errorf("the winner's password: %v", err)
		}
	})
}

func TestAnInvitationGivesAFirstPasswordButNeverToAnExternalUser(t *testing.T) {
	t.Parallel()
	s, ctx := newMailSite(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Passwords.Validators, c.Passwords.ResetTokens = password.Validators{}, fixedTokens{}
	}), t.Context()
	guest, external := s.add(t, regent.NewUser{Username: "guest"}), s.add(t, regent.NewUser{Username: "sso"})

	link := s.link(t, guest)
	if _, err := s.Resets().Finish(ctx, link.UID, link.Token, ""); !errors.As(err, new(password.Violations)) {
		t.Errorf("an empty password: %v", err)
	}
	if _, err := s.Resets().Finish(ctx, link.UID, link.Token, "x"); err != nil || link.Token != "for-guest" {
		t.Errorf("token %q: %v", link.Token, err)
	}

	link = s.link(t, external)
	if err := s.Backends().Link(ctx, external, "model", "42"); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Resets().Finish(ctx, link.UID, link.Token, "x"); !errors.Is(err, regent.ErrInvalidResetLink) {
		t.Errorf("an external user's link: %v", err)
	}
	if _, err := s.Resets().Link(ctx, external); !errors.Is(err, authn.ErrExternalUser) {
		t.Errorf("a new link for an external user: %v", err)
	}
}

// fixedTokens never change, so any refusal is the flow's own.
type fixedTokens struct{}

func (fixedTokens) Make(_ context.Context, user *authn.User) (string, error) {
	return "for-" + user.Username, nil
}

func (fixedTokens) Check(_ context.Context, user *authn.User, token string) (bool, error) {
	return token == "for-"+user.Username, nil
}

func TestEveryResetTokenGetsDjangosAnswer(t *testing.T) {
	t.Parallel()
	site := dbtest.ReadJSON[struct {
		Key    string `json:"secret_key"`
		OldKey string `json:"old_secret_key"`
		Tokens []struct {
			UIDB64, Token, Note string
			MadeAt              time.Time `json:"made_at"`
			CheckedAt           time.Time `json:"checked_at"`
			TimeZone            string    `json:"time_zone"`
			Valid               bool
			ValidUnderOldKey    bool `json:"valid_under_old_key"`
		} `json:"reset_tokens"`
	}](t, "site.json")

	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		var now time.Time
		sites := map[string]mailSite{}
		open := func(zone string, keys ...string) mailSite {
			name := fmt.Sprint(zone, keys)
			if _, ok := sites[name]; !ok {
				location, err := time.LoadLocation(zone)
				if err != nil {
					t.Fatal(err)
				}
				sites[name] = newMailSite(t, db, func(c *regent.Config) {
					c.SecretKey, c.SecretKeyFallbacks, c.Django.TimeZone = keys[0], keys[1:], location
					c.Now = func() time.Time { return now }
				})
			}
			return sites[name]
		}
		for _, c := range site.Tokens {
			for _, under := range []struct {
				keys        []string
				valid, made bool
			}{
				{[]string{site.Key}, c.Valid, c.Valid},
				{[]string{site.Key, site.OldKey}, c.Valid || c.ValidUnderOldKey, c.Valid},
			} {
				now = c.CheckedAt
				s := open(c.TimeZone, under.keys...)
				user, err := s.Resets().Check(t.Context(), c.UIDB64, c.Token)
				if (err == nil) != under.valid || err != nil && !errors.Is(err, regent.ErrInvalidResetLink) {
					t.Errorf("%s, with %d keys: %v; Django says %t", c.Note, len(under.keys), err, under.valid)
				}
				if now = c.MadeAt; err == nil && under.made {
					if link := s.link(t, user); link.UID != c.UIDB64 || link.Token != c.Token {
						t.Errorf("%s: made %s/%s; Django made %s/%s", c.Note, link.UID, link.Token, c.UIDB64, c.Token)
					}
				}
			}
		}
	})
}
