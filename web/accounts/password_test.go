package accounts_test

import (
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/internal/testkit/smtptest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

const fresh = "a brand new secret"

func TestPasswordChange(t *testing.T) {
	webtest.Each(t, with(), func(t *testing.T, s *webtest.Site) {
		const path = "/accounts/password_change/"
		here, there := s.SignIn("ann"), s.SignIn("ann")
		change := func(c *webtest.Client, old, first, second string) webtest.Response {
			return c.Post(path, "old_password", old, "new_password1", first, "new_password2", second)
		}
		change(s.Client(), password, fresh, fresh).LeadsTo("/accounts/login/?next=" + path)
		here.Get(path).Want(200, `autocomplete="new-password"`, "8 characters")
		change(here, "wrong", fresh, fresh).Want(200, "not your current password").Lacks(fresh)
		change(here, password, fresh, "other").Want(200, "not the same")
		change(here, password, "", "").Want(200, "is required")
		change(here, password, "1234", "1234").Want(200, `aria-invalid="true"`)
		there.Is("ann")

		before := here.Key()
		change(here, password, fresh, fresh).LeadsTo(path + "done/")
		here.Get(path+"done/").Want(200, "Password changed")
		there.Is(nobody)
		if here.Key() == before {
			t.Error("the session kept its key")
		}
		there.Login("ann", fresh).LeadsTo(profile)

		for range 4 { // With the wrong one above, five.
			change(here, "guess", password, password).Want(200)
		}
		change(here, fresh, password, password).Want(429).Says("Retry-After", "900")
	})
}

// mailTo gives the site a mail server and an address.
func mailTo(t *testing.T, server *smtptest.Server) func(*webtest.Site, *regent.Config) {
	return func(s *webtest.Site, c *regent.Config) {
		c.Mail, c.MailFrom, c.SiteURL = server.Sender(t), "desk@lantern.example", s.URL
	}
}

func eachWithMail(t *testing.T, o webtest.Options, test func(*testing.T, *webtest.Site, *smtptest.Server)) {
	t.Parallel()
	for name, adapter := range map[string]webtest.Adapter{"nethttp": webtest.NetHTTP, "echo": webtest.Echo} {
		t.Run(name, func(t *testing.T) {
			server, o := smtptest.Start(t), o
			o.Auth = with(o.Auth, mailTo(t, server)).Auth
			test(t, webtest.Start(t, adapter, o), server)
		})
	}
}

var linkPattern = regexp.MustCompile(`http\S+`)

func requestReset(c *webtest.Client, address string) webtest.Response {
	return c.Post("/accounts/password_reset/", "email", address)
}

const (
	resetSent = "/accounts/password_reset/done/"
	deadLink  = "This link no longer works"
)

func TestPasswordReset(t *testing.T) {
	eachWithMail(t, with(), func(t *testing.T, s *webtest.Site, server *smtptest.Server) {
		old := s.SignIn("ann")
		requestReset(s.Client("Host", "forged.example", "X-Forwarded-Host", "forged.example"), "ANN@example.org").LeadsTo(resetSent)
		mail := server.Next(t)
		link := linkPattern.FindString(mail.Text)
		if mail.To[0] != "ann@example.org" || mail.Subject != "Reset your password at The Lantern" ||
			!strings.HasPrefix(link, s.URL+"/accounts/reset/") || !strings.Contains(mail.Text, "3 days") {
			t.Fatalf("mail = %+v", mail)
		}
		token := strings.Split(link, "/")[6]
		open := func() (*webtest.Client, string) {
			c := s.Client()
			form := c.Get(link).Want(302).Says("Referrer-Policy", "no-referrer").Header.Get("Location")
			if strings.Contains(form, token) {
				t.Fatalf("the token is still in %s", form)
			}
			return c, form
		}

		scanner, form := open()
		scanner.Get(form).Want(200, "Set a new password").Lacks(token)
		s.Client().Get(form).Want(200, deadLink)
		s.Client().Post(form, "new_password1", fresh, "new_password2", fresh).Want(200, deadLink)
		s.WantRows("django_session", 1)

		owner, _ := open()
		owner.Post(form, "new_password1", "short", "new_password2", "short").Want(200, `aria-invalid="true"`)
		owner.Post(form, "new_password1", fresh, "new_password2", fresh).LeadsTo("/accounts/reset/done/")
		owner.Is(nobody)
		old.Is(nobody)
		scanner.Post(form, "new_password1", password, "new_password2", password).Want(200, deadLink)
		owner.Login("ann", fresh).LeadsTo(profile)
	})
}

func TestBadResetLinks(t *testing.T) {
	eachWithMail(t, with(), func(t *testing.T, s *webtest.Site, server *smtptest.Server) {
		requestReset(s.Client(), "ann@example.org")
		link := linkPattern.FindString(server.Next(t).Text)
		follow := func(link string) webtest.Response {
			c := s.Client()
			return c.Get(c.Get(link).Want(302).Header.Get("Location"))
		}
		for _, bad := range []string{
			strings.Replace(link, "/MQ/", "/Mg/", 1), link[:len(link)-2] + "/",
			"/accounts/reset/%00%3B%22/%0D%0A%FF/", "/accounts/reset/MQ/" + strings.Repeat("x", 1<<16) + "/",
		} {
			follow(bad).Want(200, deadLink).Lacks("ann<")
		}
		follow(link).Want(200, "Set a new password")
		s.Wait(73 * time.Hour)
		follow(link).Want(200, deadLink)
	})
}

func TestOneOfManyUsesOfALinkWins(t *testing.T) {
	eachWithMail(t, with(), func(t *testing.T, s *webtest.Site, server *smtptest.Server) {
		c := s.Client()
		requestReset(c, "ann@example.org")
		opened := c.Get(linkPattern.FindString(server.Next(t).Text))
		wantOneWinner(t, func() webtest.Response {
			return s.Client("Cookie", "regent_reset="+opened.Cookie().Value).
				Post(opened.Header.Get("Location"), "new_password1", fresh, "new_password2", fresh)
		}, deadLink)
	})
}

func wantOneWinner(t *testing.T, send func() webtest.Response, toLosers string) {
	t.Helper()
	responses := make([]webtest.Response, 6)
	var wg sync.WaitGroup
	for i := range responses {
		wg.Go(func() { responses[i] = send() })
	}
	wg.Wait()
	winners := 0
	for _, r := range responses {
		if r.Status == 302 {
			winners++
		} else {
			r.Want(200, toLosers)
		}
	}
	if winners != 1 {
		t.Errorf("%d winners", winners)
	}
}

func TestResetGivesNoAccountAway(t *testing.T) {
	eachWithMail(t, with(), func(t *testing.T, s *webtest.Site, server *smtptest.Server) {
		s.AddUser("kim")
		c := s.Client()
		for _, address := range []string{"kım@example.org", "nobody@example.org"} {
			requestReset(c, address).LeadsTo(resetSent)
		}
		for _, address := range []string{"kim", "kim\x00@example.org", "kim@example.org\r\nBcc: x@example.org", strings.Repeat("k", 1<<20) + "@example.org"} {
			requestReset(c, address).Want(200, "Enter an e-mail address")
		}
		s.Must(s.Auth.WaitForMail(t.Context()))
		if n := server.Unread(); n != 0 {
			t.Errorf("%d mails were sent", n)
		}

		server.Stop()
		for _, address := range []string{"kim@example.org", "other@example.org"} {
			for range 5 {
				requestReset(c, address).LeadsTo(resetSent)
			}
			requestReset(c, address).Want(429, address).Says("Retry-After", "900")
		}
		s.Must(s.Auth.WaitForMail(t.Context()))
	})
}
