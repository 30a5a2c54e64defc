package signin_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/facts"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/session"
	"github.com/regent-auth/regent/internal/sessiondata"
	"github.com/regent-auth/regent/internal/signin"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/throttle"
	"github.com/regent-auth/regent/internal/users"
	"github.com/regent-auth/regent/store"
)

// badges signs in whoever shows a badge, as an external user.
type badges struct{ authn.BackendInfo }

func (badges) Fields() []authn.Field { return []authn.Field{{Name: "badge"}} }

func (badges) Authenticate(_ context.Context, c authn.Credentials) (authn.Identity, error) {
	if c["badge"] == "forged" {
		return authn.Identity{}, authn.ErrPass
	}
	return authn.Identity{Subject: c["badge"], Always: authn.Attributes{Username: new(c["badge"]), Groups: map[string]bool{"guards": true}}}, nil
}

func newService(t *testing.T, backends ...authn.Backend) *signin.Service {
	t.Helper()
	st, err := store.Open(t.Context(), dbtest.Migrated(t, time.Now).Pool, store.Config{})
	if err != nil {
		t.Fatal(err)
	}
	base := hidden.Of(st)
	all := tables.New(base.DB)
	accounts := &users.Service{Accounts: base.Accounts.UserStore(), Table: base.Accounts, Store: st, DB: base.DB, Identities: all.Identities}
	chain, err := signin.NewChain(backends, authn.Services{}, "site.Backend", false)
	if err != nil {
		t.Fatal(err)
	}
	codec := sessiondata.NewCodec("key", nil, sessiondata.Lifetime{Age: time.Hour})
	return &signin.Service{
		Chain: chain, Users: accounts, Facts: &facts.Loader{Users: accounts}, Now: time.Now,
		Sessions: &session.Manager{Codec: codec, DB: base.DB, Rows: all.Sessions, Logins: all.Logins},
		Throttle: throttle.New(all.Throttle, throttle.Limits{Disabled: true}, "key", time.Now, nil),
	}
}

func TestABackendsIdentityBecomesTheUserOfLaterRequests(t *testing.T) {
	t.Parallel()
	ctx, service := t.Context(), newService(t, badges{authn.BackendInfo{ID: "badges"}})
	if _, err := service.Authenticate(ctx, authn.Credentials{"badge": "forged"}); !errors.Is(err, authn.ErrRefused) {
		t.Errorf("a forged badge gave %v", err)
	}
	user, err := service.Authenticate(ctx, authn.Credentials{"badge": "kim"})
	browser := new(authn.Session)
	if err := errors.Join(err, service.Login(ctx, browser, user, authn.SiteDefault)); err != nil {
		t.Fatal(err)
	}

	key, request := browser.Key(), httptest.NewRequest(http.MethodGet, "/", nil)
	later, user, err := service.Identify(request, key)
	if err != nil || user == nil || user.Username != "kim" || !slices.Equal(user.Facts.User().Groups, []string{"guards"}) {
		t.Fatalf("the request is from %v: %v", user, err)
	}
	if err := service.Logout(ctx, later); err != nil {
		t.Fatal(err)
	}
	if _, user, err := service.Identify(request, key); user != nil || err != nil {
		t.Errorf("after signing out, the request is from %v: %v", user, err)
	}
}
