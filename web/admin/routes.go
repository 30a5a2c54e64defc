package admin

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
)

// maxBody is the limit on a form: room for 10,000 ticked permissions.
const maxBody = 2 << 20

// A handler answers one method of one page. Its error becomes an error page.
type handler func(*visit) error

func (s *site) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(path string, get, post handler) { mux.Handle(s.url(path)+"{$}", s.serve(get, post)) }
	missing := func(*visit) error { return errMissing }
	mux.Handle("/", s.serve(missing, missing))

	route("", (*visit).showIndex, nil)
	route("users/", (*visit).listUsers, nil)
	route("users/add/", (*visit).showNewUser, (*visit).addUser)
	route("users/{id}/", (*visit).showUser, (*visit).saveUser)
	route("users/{id}/password/", (*visit).showPassword, (*visit).setPassword)
	route("users/{id}/access/", (*visit).showAccess, (*visit).endAccess)
	route("users/{id}/deactivate/", (*visit).confirmDeactivation, (*visit).deactivateUser)
	route("users/{id}/delete/", (*visit).confirmUserDeletion, (*visit).deleteUser)

	route("groups/", (*visit).listGroups, nil)
	route("groups/add/", (*visit).showNewGroup, (*visit).addGroup)
	route("groups/{id}/", (*visit).showGroup, (*visit).saveGroup)
	route("groups/{id}/members/", (*visit).showMembers, (*visit).changeMembers)
	route("groups/{id}/delete/", (*visit).confirmGroupDeletion, (*visit).deleteGroup)

	// A key may be any text, even "..", so it goes in the query.
	route("objects/", (*visit).listModels, nil)
	route("objects/{model}/", (*visit).listObjects, nil)
	route("objects/{model}/grants/", (*visit).showGrants, (*visit).changeGrants)
	route("objects/{model}/who/", (*visit).showWho, nil)
	route("why/", (*visit).showWhy, nil)
	return mux
}

func (s *site) url(path string) string   { return s.config.Prefix + path }
func (s *site) userURL(id int64) string  { return s.url(fmt.Sprintf("users/%d/", id)) }
func (s *site) groupURL(id int64) string { return s.url(fmt.Sprintf("groups/%d/", id)) }

// objectURL returns that of an object's page, "grants" or "who".
func (s *site) objectURL(page, model, key string) string {
	return s.url("objects/" + url.PathEscape(model) + "/" + page + "/?key=" + url.QueryEscape(key))
}

func (s *site) whyURL(user, perm, key string) string {
	return s.url("why/?" + url.Values{"user": {user}, "perm": {perm}, "key": {key}}.Encode())
}

func answer(status int, message string) *nethttp.Error {
	return &nethttp.Error{Status: status, Message: message}
}

var (
	errMissing   = answer(http.StatusNotFound, "There is nothing at this address, or nothing that you may view.")
	errNotStaff  = answer(http.StatusForbidden, "The admin site is for active staff. You are signed in, but may not enter.")
	errForbidden = answer(http.StatusForbidden, "You do not have permission to do that.")
	errToken     = answer(http.StatusForbidden, "The admin site is used from a browser that has signed in, not with a token.")
	errMethod    = answer(http.StatusMethodNotAllowed, "This page does not take that kind of request.")
	errLarge     = answer(http.StatusRequestEntityTooLarge, "The form was larger than 2 MiB.")
	errForm      = answer(http.StatusBadRequest, "The form could not be read. Go back and send it again.")
	errWiring    = &nethttp.Error{
		Status: http.StatusInternalServerError, Message: "The site is not set up correctly.",
		Cause: errors.New("regent: the admin site must be mounted inside this site's Guard.Middleware"),
	}
)

func (s *site) serve(get, post handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.pages.SetHeaders(w)
		v := &visit{site: s, w: w, r: r, ctx: r.Context(), query: r.URL.Query()}
		err := v.admit()
		if err == nil {
			err = v.dispatch(get, post)
		}
		if err != nil {
			v.fail(err)
		}
	})
}

func (v *visit) admit() (err error) {
	if guard := nethttp.GuardOf(v.r); guard == nil || guard.Auth() != v.auth {
		return errWiring
	}
	if v.actor = nethttp.User(v.r); v.actor == nil {
		return authn.ErrUnauthenticated
	}
	// A leaked token must not be able to set its own user's password.
	if nethttp.Session(v.r).Key() == "" {
		return errToken
	}
	if v.who, err = v.auth.Subject(v.ctx, v.actor); err != nil {
		return err
	}
	return v.enter()
}

func (v *visit) dispatch(get, post handler) error {
	switch method := v.r.Method; {
	case method == http.MethodGet || method == http.MethodHead:
		return get(v)
	case method == http.MethodPost && post != nil:
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxBody)
		err := v.r.ParseForm()
		if _, large := errors.AsType[*http.MaxBytesError](err); large {
			return errLarge
		} else if err != nil {
			return errForm
		}
		v.posted = v.r.PostForm
		return post(v)
	case post != nil:
		v.w.Header().Set("Allow", "GET, HEAD, POST")
	default:
		v.w.Header().Set("Allow", "GET, HEAD")
	}
	return errMethod
}
