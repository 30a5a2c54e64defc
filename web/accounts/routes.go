package accounts

import (
	"errors"
	"net/http"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
)

// maxBody is the limit on a form, near Django's.
const maxBody = 2 << 20

// A handler answers one method of one page. Its error becomes an error page.
type handler func(*visit) error

func (s *site) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(path string, get, post handler) {
		mux.Handle(s.config.Prefix+path+"{$}", s.serve(byMethod(get, post)))
	}
	mux.Handle("/", s.serve(func(*visit) error { return errNoPage }))

	route("login/", (*visit).showLogin, (*visit).login)
	route("login/{backend}/", (*visit).beginTrip, (*visit).beginTrip)
	route("login/{backend}/return/", (*visit).finishTrip, nil)
	route("verify/", (*visit).showVerify, (*visit).verify)
	route("logout/", (*visit).showLogout, (*visit).logout)
	route("logout_then_login/", (*visit).showLogout, (*visit).logoutThenLogin)

	route("profile/", signedIn((*visit).showProfile), nil)
	route("sessions/", signedIn((*visit).showSessions), signedIn((*visit).endSessions))
	route("password_change/", signedIn((*visit).showPasswordChange), signedIn((*visit).changePassword))
	route("password_change/done/", signedIn(static("password_change_done.html", "Password changed")), nil)

	// A link works even where this site sends none: a Django site may have sent it.
	route("reset/{uid}/{token}/", (*visit).hideResetToken, nil)
	route("reset/{uid}/set-password/", (*visit).showSetPassword, (*visit).setPassword)
	route("reset/done/", static("password_reset_complete.html", "Password set"), nil)
	if s.auth.Resets().Enabled() {
		route("password_reset/", (*visit).showPasswordReset, (*visit).requestReset)
		route("password_reset/done/", static("password_reset_done.html", "Check your mail"), nil)
	}
	if s.config.SignUp {
		route("signup/", (*visit).showSignUp, (*visit).signUp)
	}
	if s.enroller != nil {
		route("two_step/", signedIn((*visit).showTwoStep), signedIn((*visit).changeTwoStep))
		route("two_step/setup/", signedIn((*visit).showEnrolment), signedIn((*visit).enrol))
	}
	return mux
}

var (
	errNoPage = &nethttp.Error{Status: http.StatusNotFound, Message: "There is no page at this address."}
	errMethod = &nethttp.Error{Status: http.StatusMethodNotAllowed, Message: "This page does not take that kind of request."}
	errLarge  = &nethttp.Error{Status: http.StatusRequestEntityTooLarge, Message: "The form was larger than 2 MiB."}
	errForm   = &nethttp.Error{Status: http.StatusBadRequest, Message: "The form could not be read. Go back and send it again."}
	errToken  = &nethttp.Error{Status: http.StatusForbidden, Message: "An account is managed from a browser that has signed in, not with a token."}
	errWiring = &nethttp.Error{
		Status: http.StatusInternalServerError, Message: "The site is not set up correctly.",
		Cause: errors.New("regent: the account pages must be mounted inside this site's Guard.Middleware"),
	}
)

func (s *site) serve(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.pages.SetHeaders(w)
		v := &visit{site: s, w: w, r: r}
		guard := nethttp.GuardOf(r)
		if guard == nil || guard.Auth() != s.auth {
			v.fail(errWiring)
			return
		}
		v.guard = guard.With(s.config.Redirects)
		if err := h(v); err != nil {
			v.fail(err)
		}
	})
}

func byMethod(get, post handler) handler {
	return func(v *visit) error {
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxBody)
		switch method := v.r.Method; {
		case method == http.MethodGet, method == http.MethodHead:
			return get(v)
		case post == nil:
			v.w.Header().Set("Allow", "GET, HEAD")
			return errMethod
		case method != http.MethodPost:
			v.w.Header().Set("Allow", "GET, HEAD, POST")
			return errMethod
		}
		if err := readForm(v.r); err != nil {
			return err
		}
		return post(v)
	}
}

func readForm(r *http.Request) error {
	err := r.ParseForm()
	if err == nil {
		err = r.ParseMultipartForm(maxBody) // The body is limited, so nothing spills to disk.
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return errLarge
	}
	if err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return errForm
	}
	return nil
}

// signedIn wants a session, so that a leaked token cannot take over its account.
func signedIn(h handler) handler {
	return func(v *visit) error {
		switch {
		case v.user() == nil:
			return authn.ErrUnauthenticated
		case v.session().Key() == "":
			return errToken
		}
		return h(v)
	}
}

func static(name, title string) handler {
	return func(v *visit) error { return v.render(name, v.page(title)) }
}
