package sitetest_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestMailUser(t *testing.T) {
	t.Parallel()
	s := newMailSite(t, dbtest.SQLite(t))
	kim := s.addKim(t)
	for from, want := range map[string]string{"": "desk@example.org", "sport@example.org": "sport@example.org"} {
		if err := s.MailUser(t.Context(), kim, mail.Message{From: from, To: []string{"eve@example.net"}, Subject: "Hello"}); err != nil {
			t.Fatal(err)
		}
		if m := s.smtp.Next(t); m.From != want || !slices.Equal(m.To, []string{"kim@example.org"}) {
			t.Errorf("from %q to %q", m.From, m.To)
		}
	}
}

func TestAnApplicationsSenderGetsNoBadMessage(t *testing.T) {
	t.Parallel()
	s := newMailSite(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Mail = senderFunc(func(context.Context, mail.Message) error { return nil })
	})
	for name, tc := range map[string]struct {
		user    *authn.User
		subject string
		want    error
	}{
		"anonymous":        {nil, "Hello", authn.ErrUnauthenticated},
		"no address":       {&authn.User{ID: 1}, "Hello", mail.ErrInvalidMessage},
		"a smuggled Bcc":   {&authn.User{ID: 1, Email: "kim@example.org"}, "Hello\nBcc: eve@example.net", mail.ErrInvalidMessage},
		"a second address": {&authn.User{ID: 1, Email: "kim@example.org, eve@example.net"}, "Hello", mail.ErrInvalidMessage},
	} {
		if err := s.MailUser(t.Context(), tc.user, mail.Message{Subject: tc.subject}); !errors.Is(err, tc.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestResetMailOutlivesItsRequestWithinABound(t *testing.T) {
	t.Parallel()
	var sent atomic.Int32
	release := make(chan struct{})
	s := newMailSite(t, dbtest.SQLite(t), func(c *regent.Config) {
		c.Throttle.Disabled = true
		c.Mail = senderFunc(func(ctx context.Context, _ mail.Message) error {
			<-release
			if sent.Add(1) == 1 {
				panic("a bug in the sender")
			}
			return ctx.Err()
		})
	})
	s.addKim(t)
	ctx, hangUp := context.WithCancel(t.Context())
	for range 101 {
		if err := s.Resets().Request(ctx, regent.ResetRequest{Email: "kim@example.org", Compose: composeLink}); err != nil {
			t.Fatal(err)
		}
	}
	hangUp()
	if err := s.WaitForMail(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("waiting for a stuck sender: %v", err)
	}
	close(release)
	if err := s.WaitForMail(t.Context()); err != nil {
		t.Fatal(err)
	}
	log := s.log.String()
	if sent.Load() != 100 || strings.Count(log, "was not sent") != 2 || !strings.Contains(log, "already waiting") || !strings.Contains(log, "a bug") {
		t.Errorf("sent %d; log:\n%s", sent.Load(), log)
	}
}

func TestMailAndSiteSettingsAreCheckedAtStartUp(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	for _, tc := range []struct {
		config regent.Config
		want   string
	}{
		{regent.Config{Mail: mail.Console(io.Discard)}, "MailFrom"},
		{regent.Config{SiteName: "News\r\nBcc: eve@example.net"}, "SiteName"},
		{regent.Config{SiteURL: "news.example.org"}, "SiteURL"},
		{regent.Config{SiteURL: "javascript://news.example.org"}, "SiteURL"},
		{regent.Config{SiteURL: "https://news.example.org/?a="}, "SiteURL"},
		{regent.Config{Passwords: regent.PasswordConfig{ResetTimeout: 3}}, "ResetTimeout"},
	} {
		tc.config.DB, tc.config.SecretKey = db, strings.Repeat("k", 32)
		if _, err := regent.New(t.Context(), tc.config); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want one about %s", err, tc.want)
		}
	}
}
