package accounts_test

import (
	"fmt"
	"html"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/oidc"
	"github.com/regent-auth/regent/internal/testkit/browsertest"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/smtptest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func typeLogin(b *browsertest.Browser, name, secret string) {
	b.Fill("#id_username", name)
	b.Fill("#id_password", secret)
	b.Enter("#id_password")
}

func TestBrowserSignsUpAndResetsByMail(t *testing.T) {
	dbtest.Long(t)
	b, server := browsertest.New(t), smtptest.Start(t)
	o := with(mailTo(t, server))
	o.Accounts.SignUp = true
	s := webtest.Start(t, webtest.Echo, o)

	b.Open(s.URL + profile)
	b.Inspect("accounts-login")
	b.Follow(`a[href^="/accounts/signup/"]`)
	b.Inspect("accounts-signup")
	b.Fill("#id_username", "cat")
	b.Fill("#id_email", "cat@example.org")
	for _, secret := range []string{"1234", password} {
		b.Fill("#id_password1", secret)
		b.Fill("#id_password2", secret)
		b.Follow("#submit")
		if secret != password {
			b.Inspect("accounts-signup-refused")
		}
	}
	b.See("cat@example.org")
	b.Follow("#sign-out")
	b.Inspect("accounts-logged-out")

	b.Follow(`a[href="/accounts/login/"]`)
	typeLogin(b, "cat", "forgotten")
	b.See(refused)
	b.Follow(`a[href="/accounts/password_reset/"]`)
	b.Inspect("accounts-reset")
	b.Fill("#id_email", "cat@example.org")
	b.Follow("#submit")
	b.Inspect("accounts-reset-done")

	link := linkPattern.FindString(server.Next(t).Text)
	b.Open(link)
	if path := b.URL().Path; !strings.HasSuffix(path, "/set-password/") {
		t.Errorf("the form is at %s", path)
	}
	b.Inspect("accounts-reset-confirm")
	b.Fill("#id_new_password1", fresh)
	b.Fill("#id_new_password2", fresh)
	b.Follow("#submit")
	b.Inspect("accounts-reset-complete")
	b.Open(link)
	b.See(deadLink)
	b.Inspect("accounts-reset-dead")

	b.Follow(`a[href="/accounts/login/"]`)
	typeLogin(b, "cat", fresh)
	b.Follow(`main a[href="/accounts/password_change/"]`)
	b.Inspect("accounts-password-change")
	b.Fill("#id_old_password", fresh)
	b.Fill("#id_new_password1", password)
	b.Fill("#id_new_password2", password)
	b.Follow("#submit")
	b.See("Password changed")
	b.Inspect("accounts-password-change-done")
	b.Open(s.URL + "/accounts/nothing/")
	b.Inspect("accounts-error")
}

func TestBrowserEnrolsAndUsesASecondFactor(t *testing.T) {
	dbtest.Long(t)
	b := browsertest.New(t)
	s := webtest.Start(t, webtest.NetHTTP, with(secondFactor))
	phone := s.SignIn("ann", "User-Agent", iPhone)

	b.Open(s.URL + profile)
	typeLogin(b, "ann", password)
	b.Inspect("accounts-profile")
	b.Follow(`main a[href="` + twoStep + `"]`)
	b.Inspect("accounts-two-step-off")
	b.Fill("#id_password", password)
	b.Enter("#id_password")
	b.Inspect("accounts-two-step-setup")
	secret := b.Text("#secret")
	b.Fill("#id_code", nextCode(s, secret))
	b.Follow("#submit")
	b.Inspect("accounts-two-step-codes")
	recovery := b.Texts(".codes li")
	b.Follow("main a.button")
	b.Inspect("accounts-two-step-on")

	for _, code := range []string{nextCode(s, secret), recovery[0]} {
		b.Open(s.URL + "/accounts/logout/?next=/accounts/sessions/")
		b.Inspect("accounts-logout")
		b.Follow("#submit")
		typeLogin(b, "ann", password)
		b.Inspect("accounts-verify")
		b.Fill("#id_code", code)
		b.Enter("#id_code")
		b.See("This browser")
	}
	b.Inspect("accounts-sessions")
	b.Follow(`button[value="all"]`)
	b.See("Signed out")
	phone.Is(nobody)
}

// askConsent gives the provider a page, so that the return starts on its site.
func askConsent(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != mockoidc.AuthorizationEndpoint || r.URL.Query().Has("allowed") {
			next.ServeHTTP(w, r)
			return
		}
		fmt.Fprintf(w, `<a id="allow" href="%s&allowed">Allow</a>`, html.EscapeString(r.RequestURI))
	})
}

func TestBrowserSignsInByOpenIDConnect(t *testing.T) {
	b := browsertest.New(t)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	provider, err := mockoidc.NewServer(nil)
	must(err)
	must(provider.AddMiddleware(askConsent))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	must(provider.Start(listener, nil))
	t.Cleanup(func() { _ = provider.Shutdown() })
	provider.QueueUser(&mockoidc.MockUser{Subject: "u-17", PreferredUsername: "ida", Email: "ida@example.org", EmailVerified: true})
	sso, err := oidc.New(t.Context(), oidc.Config{Issuer: provider.Issuer(), ClientID: provider.ClientID, ClientSecret: provider.ClientSecret})
	must(err)
	s := webtest.Start(t, webtest.Echo, with(backends(authn.ModelBackend{}, sso, pressBadge)))

	// To a browser localhost is another site than the provider's 127.0.0.1, so
	// the cookie has to survive a real cross-site return.
	site := strings.Replace(s.URL, "127.0.0.1", "localhost", 1)
	b.Open(site + "/admin/?tab=1")
	typeLogin(b, "ann", "wrong")
	b.Inspect("accounts-login-backends")
	b.Follow(`button[formaction="/accounts/login/oidc/"]`)
	b.Follow("#allow")
	if got := b.URL().String(); got != site+"/admin/?tab=1" {
		t.Errorf("the trip ended at %s", got)
	}
	b.See("ida")
}
