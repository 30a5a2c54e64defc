package accounts_test

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	otp "github.com/pquerna/otp/totp"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

const (
	twoStep = "/accounts/two_step/"
	setup   = twoStep + "setup/"
	verify  = "/accounts/verify/"
)

func secondFactor(_ *webtest.Site, c *regent.Config) { c.SecondFactor = totp.New(totp.Config{}) }

// nextCode moves the clock to a code that has not been used.
func nextCode(s *webtest.Site, secret string) string {
	s.Wait(30 * time.Second)
	code, err := otp.GenerateCode(strings.ReplaceAll(secret, " ", ""), s.Now())
	s.Must(err)
	return code
}

func recoveryCodes(r webtest.Response) (codes []string) {
	for _, match := range regexp.MustCompile(`<li>([^<]+)</li>`).FindAllStringSubmatch(r.Want(200, "Your recovery codes").Body, -1) {
		codes = append(codes, match[1])
	}
	return codes
}

func enrol(s *webtest.Site, c *webtest.Client) (secret string, recovery []string) {
	c.Post(twoStep, "action", "begin", "password", password).LeadsTo(setup)
	page := c.Get(setup).Want(200, "data:image/png;base64,", `href="otpauth://`)
	secret = regexp.MustCompile(`id="secret">([^<]+)`).FindStringSubmatch(page.Body)[1]
	c.Post(setup, "code", "12345").Want(200, "That code is wrong", secret)
	return secret, recoveryCodes(c.Post(setup, "code", nextCode(s, secret)))
}

func TestTheSecondStep(t *testing.T) {
	webtest.Each(t, with(secondFactor), func(t *testing.T, s *webtest.Site) {
		secret, recovery := enrol(s, s.SignIn("ann"))
		halfway := func() *webtest.Client {
			c := s.Client()
			c.Login("ann", password, "next", "/who", "remember", "off").LeadsTo(verify + "?next=/who")
			c.Is(nobody)
			return c
		}
		s.Client().Get(verify).LeadsTo("/accounts/login/")

		c, code := halfway(), nextCode(s, secret)
		c.Get(twoStep).LeadsTo("/accounts/login/?next=" + twoStep)
		c.Get("/accounts/login/?next=/who").LeadsTo(verify + "?next=/who")
		if cookie := c.Post(verify, "code", code, "next", "/who").LeadsTo("/who").Cookie(); cookie.MaxAge != 0 {
			t.Errorf("the box was not ticked, and the cookie is %s", cookie.Raw)
		}
		c.Is("ann")
		halfway().Post(verify, "code", code).Want(200, "That code is wrong").Lacks(code)

		halfway().Post(verify, "code", recovery[0]).LeadsTo(profile)
		halfway().Post(verify, "code", recovery[0]).Want(200, "That code is wrong")

		c = halfway()
		c.Post("/accounts/logout_then_login/", "next", "/who").LeadsTo("/accounts/login/?next=/who")
		c.Get("/accounts/login/").Want(200)

		c = halfway()
		s.Wait(20 * time.Minute)
		c.Post(verify, "code", nextCode(s, secret)).Want(200, "took too long")

		c = halfway()
		for range 5 {
			c.Post(verify, "code", "12345").Want(200)
		}
		c.Post(verify, "code", recovery[1]).Want(429).Says("Retry-After", "900")
		c.Is(nobody)
	})
}

func TestChangingTheSecondFactorNeedsThePassword(t *testing.T) {
	webtest.Each(t, with(secondFactor, noThrottle), func(_ *testing.T, s *webtest.Site) {
		c := s.SignIn("ann")
		c.Post(twoStep, "action", "begin", "password", "wrong").Want(200, "not your current password")
		c.Get(setup).LeadsTo(twoStep)
		c.Post(setup, "code", "12345").Want(200).Lacks("otpauth")
		c.Post(twoStep, "action", "begin", "password", password).LeadsTo(setup)
		s.Wait(16 * time.Minute)
		c.Get(setup).LeadsTo(twoStep)

		_, old := enrol(s, c)
		for _, action := range []string{"codes", "off", "begin"} {
			c.Post(twoStep, "action", action).Want(200, "is required", "10 unused recovery codes")
		}
		codes := recoveryCodes(c.Post(twoStep, "action", "codes", "password", password))
		other := s.SignIn("ann")
		other.Post(verify, "code", old[0]).Want(200, "That code is wrong")
		other.Post(verify, "code", codes[0]).LeadsTo(profile)

		c.Post(twoStep, "action", "off", "password", password).LeadsTo(twoStep)
		s.SignIn("ann").Is("ann")
	})
}

func TestEveryFlowAsksForTheSecondFactor(t *testing.T) {
	proxied := func(_ *webtest.Site, c *regent.Config) {
		c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	}
	chain := backends(authn.ModelBackend{}, staffID, authn.RemoteUserBackend{Header: "X-User", ExistingUsers: true})
	webtest.Each(t, with(secondFactor, proxied, chain), func(_ *testing.T, s *webtest.Site) {
		trip := func(c *webtest.Client) webtest.Response {
			return c.Get(c.Get("/accounts/login/staff/?next=/who").Header.Get("Location"))
		}
		ida := s.Client()
		trip(ida).LeadsTo("/who")
		secret, _ := enrol(s, ida)
		// She has no password, so a recent sign-in stands in for it.
		s.Wait(time.Hour)
		ida.Post(twoStep, "action", "off").Want(200, "sign out and in again")
		ida = s.Client()
		trip(ida).LeadsTo(verify + "?next=/who")
		ida.Post(verify, "code", nextCode(s, secret)).LeadsTo(profile)
		ida.Is("ida")

		secret, _ = enrol(s, s.SignIn("ann"))
		ann := s.Client("X-User", "ann")
		ann.Get("/admin/").LeadsTo("/accounts/login/?next=/admin/")
		ann.Get("/accounts/login/?next=/admin/").LeadsTo(verify + "?next=/admin/")
		ann.Post(verify, "code", nextCode(s, secret), "next", "/admin/").LeadsTo("/admin/")
		ann.Is("ann")
	})
}

func TestConfirmingAnEnrolment(t *testing.T) {
	webtest.Each(t, with(secondFactor), func(_ *testing.T, s *webtest.Site) {
		ann := s.SignIn("ann")
		secret, _ := enrol(s, ann)
		ann.Post(setup, "code", nextCode(s, secret)).LeadsTo(twoStep)

		bob := s.SignIn("bob")
		bob.Post(twoStep, "action", "begin", "password", password).LeadsTo(setup)
		for range 5 {
			bob.Post(setup, "code", "12345").Want(200, "That code is wrong")
		}
		bob.Post(setup, "code", "12345").Want(429, "Too many attempts")
	})
}
