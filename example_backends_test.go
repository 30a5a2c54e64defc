package regent_test

import (
	"context"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
)

// Library signs in readers by their card's number and PIN.
type Library struct {
	authn.BackendInfo
	PINs map[string]string
}

func (Library) Fields() []authn.Field {
	return []authn.Field{
		{Name: "card", Label: "Card number"},
		{Name: "pin", Label: "PIN", Secret: true},
	}
}

func (l Library) Authenticate(_ context.Context, c authn.Credentials) (authn.Identity, error) {
	pin, known := l.PINs[c["card"]]
	if !known || subtle.ConstantTimeCompare([]byte(pin), []byte(c["pin"])) != 1 {
		return authn.Identity{}, authn.ErrPass
	}
	return authn.Identity{
		Subject: c["card"],
		Initial: authn.Attributes{Username: new("reader" + c["card"])},
		Always:  authn.Attributes{Groups: map[string]bool{"readers": true}},
	}, nil
}

func Example_formBackend() {
	auth := exampleSite(regent.Config{
		Backends: []authn.Backend{
			authn.ModelBackend{By: []string{"username", "email"}},
			Library{authn.BackendInfo{ID: "library", Name: "Library card"}, map[string]string{"1042": "8315"}},
			authn.TokenBackend{},
		},
	})
	for _, pin := range []string{"8315", "0000"} {
		fmt.Println(auth.Authenticate(context.Background(), authn.Credentials{"card": "1042", "pin": pin}))
	}
	// Output:
	// reader1042 <nil>
	// AnonymousUser regent: the credentials were refused
}

// Certificates recognises machines by the client certificate that the TLS
// server has verified.
type Certificates struct{ authn.BackendInfo }

func (Certificates) Recognize(r *http.Request) (authn.Identity, error) {
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 {
		return authn.Identity{}, authn.ErrPass
	}
	name := r.TLS.VerifiedChains[0][0].Subject.CommonName
	if !strings.HasSuffix(name, ".printers.example") {
		return authn.Identity{}, authn.ErrRefused
	}
	return authn.Identity{
		Subject:   name,
		Initial:   authn.Attributes{Username: &name},
		Stateless: true, // no session for a machine
	}, nil
}

func Example_requestBackend() {
	auth := exampleSite(regent.Config{Backends: []authn.Backend{Certificates{authn.BackendInfo{ID: "certificate"}}}})
	r := httptest.NewRequest(http.MethodGet, "https://news.example/", nil)
	r.TLS = &tls.ConnectionState{VerifiedChains: [][]*x509.Certificate{{{Subject: pkix.Name{CommonName: "p7.printers.example"}}}}}
	_, user, err := auth.Sessions().Identify(r, "")
	fmt.Println(user, err)
	// Output: p7.printers.example <nil>
}

// Campus signs in through a CAS 1.0 server.
type Campus struct {
	authn.BackendInfo
	Server string
}

// CAS has no state parameter, so the state travels in the return address.
func service(trip authn.Trip) string { return url.QueryEscape(trip.ReturnURL + "?state=" + trip.State) }

func (c Campus) Begin(_ context.Context, trip authn.Trip) (address, memo string, err error) {
	return c.Server + "/login?service=" + service(trip), "", nil
}

func (c Campus) Finish(ctx context.Context, trip authn.Trip, query url.Values) (authn.Identity, error) {
	check := c.Server + "/validate?service=" + service(trip) + "&ticket=" + url.QueryEscape(query.Get("ticket"))
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, check, nil)
	if err != nil {
		return authn.Identity{}, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return authn.Identity{}, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 1024))
	if err != nil {
		return authn.Identity{}, err
	}
	name, ok := strings.CutPrefix(strings.TrimSpace(string(answer)), "yes\n")
	if !ok {
		return authn.Identity{}, authn.ErrRefused
	}
	return authn.Identity{Subject: name, Initial: authn.Attributes{Username: &name}}, nil
}

func Example_redirectBackend() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, map[bool]string{true: "yes\nkim\n", false: "no\n"}[r.FormValue("ticket") == "ST-1"])
	}))
	defer server.Close()
	auth := exampleSite(regent.Config{Backends: []authn.Backend{Campus{authn.BackendInfo{ID: "campus"}, server.URL}}})

	ctx, session := context.Background(), new(authn.Session)
	address, err := auth.Backends().Begin(ctx, session, "campus", "https://news.example/return/")
	if err != nil {
		log.Fatal(err)
	}
	// The server sends the browser back to the service's address, with a ticket.
	login, _ := url.Parse(address)
	back, _ := url.Parse(login.Query().Get("service") + "&ticket=ST-1")
	fmt.Println(auth.Backends().Finish(ctx, session, "campus", back.Query()))
	// Output: kim <nil>
}
