package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/regent-auth/regent/authn"
)

const maxResponseBytes = 1 << 20

// Config holds what the provider gave you when you registered the site.
type Config struct {
	// Info defaults to the ID "oidc" and the name "Single sign-on".
	Info authn.BackendInfo

	// Issuer is the provider's address, such as "https://accounts.google.com".
	// Only a loopback address may use http. Required.
	Issuer string
	// ClientID is required. ClientSecret is empty for a public client.
	ClientID, ClientSecret string
	// Scopes are asked for beside "openid". The default is "profile" and "email".
	Scopes []string

	// Admit reports whether a person may sign in. While it is nil, anybody who
	// has an account with the provider may.
	Admit func(Claims) bool

	// Groups maps the provider's groups to the names of Regent's groups. Each sign-in
	// joins and leaves these groups, and no others. The default is none.
	Groups map[string]string
	// GroupsClaim is the claim that lists a person's groups. The default is "groups".
	GroupsClaim string

	// HTTPClient reaches the provider. If it has no timeout, it gets one of 10
	// seconds a request.
	HTTPClient *http.Client
	// Now is the clock. The default is [time.Now].
	Now func() time.Time
}

func (c Config) withDefaults() Config {
	c.Info.ID = cmp.Or(c.Info.ID, "oidc")
	c.Info.Name = cmp.Or(c.Info.Name, "Single sign-on")
	c.GroupsClaim = cmp.Or(c.GroupsClaim, "groups")
	c.Groups = maps.Clone(c.Groups)
	if c.Scopes == nil {
		c.Scopes = []string{"profile", "email"}
	}
	c.Scopes = slices.Clone(c.Scopes)
	if !slices.Contains(c.Scopes, "openid") {
		c.Scopes = slices.Insert(c.Scopes, 0, "openid")
	}

	client := *cmp.Or(c.HTTPClient, &http.Client{})
	client.Timeout = cmp.Or(client.Timeout, 10*time.Second)
	client.Transport = guardedTransport{cmp.Or(client.Transport, http.DefaultTransport)}
	c.HTTPClient = &client
	return c
}

func (c Config) validate() error {
	if c.ClientID == "" {
		return errors.New("the ClientID is required")
	}
	for theirs, ours := range c.Groups {
		if theirs == "" || ours == "" {
			return fmt.Errorf("an entry of Groups maps %q to %q, and neither may be empty", theirs, ours)
		}
	}
	if err := checkSecure(c.Issuer); err != nil {
		return fmt.Errorf("the Issuer: %w", err)
	}
	return nil
}

func checkSecure(address string) error {
	u, err := url.Parse(address)
	if err != nil {
		return err
	}
	host := u.Hostname()
	loopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	if host != "" && u.Scheme == "https" || loopback && u.Scheme == "http" {
		return nil
	}
	return fmt.Errorf("%q is not an https address", u.Redacted())
}

// guardedTransport requires https for every request to the provider, redirects
// included, and limits the size of the response.
type guardedTransport struct{ next http.RoundTripper }

func (t guardedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := checkSecure(r.URL.String()); err != nil {
		if r.Body != nil {
			_ = r.Body.Close()
		}
		return nil, err
	}
	response, err := t.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxResponseBytes)
	return response, nil
}
