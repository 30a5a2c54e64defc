package nethttp_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

// serve starts a site with the account pages and the routes that add registers.
func serve(t *testing.T, add func(*http.ServeMux, *nethttp.Guard)) *webtest.Site {
	t.Helper()
	return webtest.Start(t, func(s *webtest.Site, _ nethttp.Config, accounts http.Handler) (http.Handler, error) {
		guard, mux := nethttp.New(s.Auth), http.NewServeMux()
		mux.Handle("/accounts/", accounts)
		add(mux, guard)
		return guard.Middleware(mux), nil
	}, webtest.Options{})
}

var who = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, nethttp.User(r)) })

func TestErrorHandler(t *testing.T) {
	s := webtest.Start(t, webtest.NetHTTP, webtest.Options{HTTP: nethttp.Config{
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, e *nethttp.Error) {
			w.WriteHeader(e.Status)
			fmt.Fprintf(w, "Sorry, %s: %v", nethttp.VisitorOf(r).User(), e)
		},
	}})
	s.SignIn("ann").Get("/add").Want(403, "Sorry, ann: 403: regent: permission denied")
	s.Client().Get("/api/me").Want(401, "Sorry, AnonymousUser")
}

func TestWrappingTwiceReadsTheSessionOnce(t *testing.T) {
	s := serve(t, func(mux *http.ServeMux, guard *nethttp.Guard) { mux.Handle("/who", guard.Middleware(who)) })
	ann := s.SignIn("ann")
	if queries := dbtest.CountQueries(s.DB).During(func() { ann.Is("ann") }); len(queries) != 1 {
		t.Errorf("queries = %q", queries)
	}
}

func TestAnotherSitesUserIsNotOurs(t *testing.T) {
	other := nethttp.New(webtest.Start(t, webtest.NetHTTP, webtest.Options{}).Auth)
	s := serve(t, func(mux *http.ServeMux, _ *nethttp.Guard) { mux.Handle("/who", other.LoginRequired()(who)) })
	s.SignIn("ann").Get("/who").Want(500)
}

func TestAModelWithNoGoTypeIsGuardedByRef(t *testing.T) {
	s := serve(t, func(mux *http.ServeMux, guard *nethttp.Guard) {
		err := guard.Auth().Store().Permissions().Create(t.Context(), authz.Permission{App: "polls", Model: "poll", Codename: "vote"})
		if err != nil {
			t.Fatal(err)
		}
		mux.Handle("/polls/{id}", nethttp.ObjectPermissionRequired(guard, "polls.vote", func(r *http.Request) (*authz.Ref, error) {
			return &authz.Ref{Model: "polls.poll", Key: r.PathValue("id")}, nil
		})(who))
	})
	s.Must(s.Auth.Store().Grants().Add(t.Context(), store.ForUser(s.Ann.ID), "polls.vote", authz.Ref{Model: "polls.poll", Key: "7"}))
	ann := s.SignIn("ann")
	ann.Get("/polls/7").Want(200)
	ann.Get("/polls/8").Want(404)
}
