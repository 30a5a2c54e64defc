package oidc_test

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net"
	"net/http"
	"net/url"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/oidc"
)

type claims = jwt.MapClaims

// A person is what the provider says in the ID token, over its own claims, and
// at its UserInfo endpoint.
type person struct{ token, userInfo claims }

func (person) ID() string { return "248289761001" }

func (p person) Userinfo([]string) ([]byte, error) {
	all := claims{"sub": p.ID()}
	maps.Copy(all, p.userInfo)
	return json.Marshal(all)
}

func (p person) Claims(_ []string, base *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	all := claims{"iss": base.Issuer, "sub": base.Subject, "aud": base.Audience, "exp": base.ExpiresAt, "nonce": base.Nonce}
	maps.Copy(all, p.token)
	return all, nil
}

type provider struct{ *mockoidc.MockOIDC }

func startProvider(t *testing.T, middleware ...func(http.Handler) http.Handler) provider {
	t.Helper()
	server, err := mockoidc.NewServer(nil)
	must(t, err)
	for _, m := range middleware {
		must(t, server.AddMiddleware(m))
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	must(t, server.Start(listener, nil))
	t.Cleanup(func() { _ = server.Shutdown() })
	return provider{server}
}

func (p provider) config() oidc.Config {
	return oidc.Config{Issuer: p.Issuer(), ClientID: p.ClientID, ClientSecret: p.ClientSecret}
}

func newBackend(t *testing.T, config oidc.Config) authn.RedirectBackend {
	t.Helper()
	backend, err := oidc.New(t.Context(), config)
	must(t, err)
	return backend
}

// visit takes a browser to the provider as who, and returns the trip and the
// query that the browser is sent back with.
func (p provider) visit(t *testing.T, backend authn.RedirectBackend, who person) (authn.Trip, url.Values) {
	t.Helper()
	trip := authn.Trip{ReturnURL: "https://news.example.org/return/", State: rand.Text()}
	address, memo, err := backend.Begin(t.Context(), trip)
	must(t, err)
	trip.Memo = memo
	return trip, p.authorize(t, address, who)
}

func (p provider) authorize(t *testing.T, address string, who person) url.Values {
	t.Helper()
	p.QueueUser(who)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	must(t, err)
	response, err := http.DefaultTransport.RoundTrip(request) // Follows no redirect.
	must(t, err)
	defer response.Body.Close()
	back, err := response.Location()
	must(t, err)
	return back.Query()
}

func (p provider) signIn(t *testing.T, config oidc.Config, who person) (authn.Identity, error) {
	t.Helper()
	backend := newBackend(t, config)
	trip, query := p.visit(t, backend, who)
	return backend.Finish(t.Context(), trip, query)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
