package sitetest_test

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/smtptest"
)

// A mailSite is a site that mails through an SMTP server of the test's own.
type mailSite struct {
	*regent.Auth
	smtp *smtptest.Server
	log  *bytes.Buffer
}

func newMailSite(t *testing.T, db *bun.DB, alter ...func(*regent.Config)) mailSite {
	t.Helper()
	s := mailSite{smtp: smtptest.Start(t), log: new(bytes.Buffer)}
	config := regent.Config{
		DB:        db,
		SecretKey: strings.Repeat("k", 32),
		SiteURL:   "https://news.example.org/",
		Mail:      s.smtp.Sender(t),
		MailFrom:  "News <desk@example.org>",
		Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()},
		Logger:    slog.New(slog.NewTextHandler(s.log, nil)),
	}
	for _, f := range alter {
		f(&config)
	}
	var err error
	if s.Auth, err = regent.New(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	if err := s.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s mailSite) add(t *testing.T, n regent.NewUser) *authn.User {
	t.Helper()
	user, err := s.CreateUser(t.Context(), n)
	if err != nil {
		t.Fatal(err)
	}
	return user
}

func (s mailSite) addKim(t *testing.T) *authn.User {
	t.Helper()
	return s.add(t, regent.NewUser{Username: "kim", Email: "kim@example.org", Password: "the old one"})
}

func (s mailSite) link(t *testing.T, user *authn.User) regent.ResetLink {
	t.Helper()
	link, err := s.Resets().Link(t.Context(), user)
	if err != nil {
		t.Fatal(err)
	}
	return link
}

func composeLink(link regent.ResetLink) (mail.Message, error) {
	return mail.Message{
		To:      []string{"ignored@example.net"},
		Subject: link.User.Username + " at " + link.SiteName,
		Text:    strings.Join([]string{link.SiteURL, link.UID, link.Token, link.ValidFor.String(), link.User.Password}, " "),
	}, nil
}

// request asks for a reset, and returns all the mail that came of it.
func (s mailSite) request(ctx context.Context, t *testing.T, email string) (arrived []smtptest.Mail, err error) {
	t.Helper()
	err = s.Resets().Request(ctx, regent.ResetRequest{Email: email, Compose: composeLink})
	if err := s.WaitForMail(t.Context()); err != nil {
		t.Fatal(err)
	}
	for s.smtp.Unread() > 0 {
		arrived = append(arrived, s.smtp.Next(t))
	}
	return arrived, err
}

type senderFunc func(context.Context, mail.Message) error

func (f senderFunc) Send(ctx context.Context, m mail.Message) error { return f(ctx, m) }
