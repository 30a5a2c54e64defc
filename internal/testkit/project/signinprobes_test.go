package project_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/ldap"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/oidc"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

// badgeBackend takes what is typed as the subject.
type badgeBackend struct{}

func (badgeBackend) Info() authn.BackendInfo { return authn.BackendInfo{ID: "badge"} }
func (badgeBackend) Fields() []authn.Field   { return []authn.Field{{Name: "badge"}} }

func (badgeBackend) Authenticate(_ context.Context, c authn.Credentials) (authn.Identity, error) {
	return authn.Identity{Subject: c["badge"]}, nil
}

// A stuckSender sends nothing until it is closed.
type stuckSender chan struct{}

func (s stuckSender) Send(context.Context, mail.Message) error { <-s; return nil }

func accountProbes(t *testing.T) map[string]probe {
	ctx := t.Context()
	s := webtest.Start(t, webtest.NetHTTP, webtest.Options{Auth: func(_ *webtest.Site, c *regent.Config) {
		c.Backends = []authn.Backend{authn.ModelBackend{}, badgeBackend{}}
	}})
	sessions := 0
	return map[string]probe{
		"A backend's subject": {"a subject must be", func(n int) error {
			return errOf(s.Auth.Authenticate(ctx, authn.Credentials{"badge": strings.Repeat("é", n)}))
		}},
		"A user's list of sessions": {"some are left out", func(n int) error {
			for ; sessions < n; sessions++ {
				s.Must(s.Auth.Login(ctx, new(authn.Session), s.Ann, 0))
			}
			listed, err := s.Auth.Sessions().List(ctx, s.Ann, nil)
			if err == nil && len(listed) < n {
				return errors.New("some are left out")
			}
			return err
		}},
		"Reset mail in progress": {"already waiting", func(n int) error {
			sender := make(stuckSender)
			s := webtest.Start(t, webtest.NetHTTP, webtest.Options{Auth: func(site *webtest.Site, c *regent.Config) {
				c.Mail, c.MailFrom, c.SiteURL, c.Throttle.Disabled = sender, "news@example.org", site.URL, true
			}})
			ann := s.Client()
			for range n {
				ann.Post("/accounts/password_reset/", "email", "ann@example.org").Want(http.StatusFound)
			}
			close(sender)
			s.Must(s.Auth.WaitForMail(ctx))
			return errors.New(s.Log())
		}},
	}
}

func serverProbes(t *testing.T) map[string]probe {
	// provider serves a discovery document of n bytes at every path.
	provider := func(n int) (authn.RedirectBackend, error) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			document := fmt.Sprintf(`{"issuer": %q, "authorization_endpoint": %[1]q, "token_endpoint": %[1]q}`, "http://"+r.Host)
			fmt.Fprintf(w, "%s%s", strings.Repeat(" ", n-len(document)), document)
		}))
		t.Cleanup(server.Close)
		return oidc.New(t.Context(), oidc.Config{Issuer: server.URL, ClientID: "news", ClientSecret: "secret"})
	}
	return map[string]probe{
		// A directory that is asked fails, since its certificate is unknown.
		"A username sent to LDAP": {authn.ErrPass.Error(), func(n int) error {
			server := httptest.NewUnstartedServer(nil)
			server.Config.ErrorLog = log.New(io.Discard, "", 0)
			server.StartTLS()
			defer server.Close()
			backend, err := ldap.New(ldap.Config{URL: "ldaps://" + server.Listener.Addr().String(), BaseDN: "dc=example"})
			if err != nil {
				return err
			}
			return errOf(backend.Authenticate(t.Context(), authn.Credentials{"username": strings.Repeat("é", n), "password": "secret"}))
		}},
		"An OpenID Connect provider's answer": {"too large", func(n int) error { return errOf(provider(n)) }},
		"An OpenID Connect code": {"too long", func(n int) error {
			backend, err := provider(1000)
			if err != nil {
				return err
			}
			trip := authn.Trip{ReturnURL: "https://news.example.org/return/", State: "state"}
			if _, trip.Memo, err = backend.Begin(t.Context(), trip); err != nil {
				return err
			}
			return errOf(backend.Finish(t.Context(), trip, url.Values{"state": {trip.State}, "code": {letters(n)}}))
		}},
	}
}
