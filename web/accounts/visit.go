package accounts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
)

// A visit is one request to the pages.
type visit struct {
	*site
	w     http.ResponseWriter
	r     *http.Request
	guard *nethttp.Guard

	// status and errors are those of a form that was refused. Zero is 200.
	status int
	errors Errors
}

func (v *visit) ctx() context.Context    { return v.r.Context() }
func (v *visit) user() *authn.User       { return nethttp.User(v.r) }
func (v *visit) session() *authn.Session { return nethttp.Session(v.r) }

// posted reads the body only, so that a password in an address never works.
func (v *visit) posted(name string) string { return v.r.PostForm.Get(name) }

// next returns the safe page that was asked for, or "".
func (v *visit) next() string {
	// The site's guards know nothing of a NextField that only these pages have.
	for _, guard := range []*nethttp.Guard{v.guard, nethttp.GuardOf(v.r)} {
		if address, asked := guard.Next(v.r); asked {
			return address
		}
	}
	return ""
}

// address returns that of one of these pages, carrying next if there is one.
func (v *visit) address(path, next string) string {
	if next == "" {
		return v.config.Prefix + path
	}
	query := url.Values{v.guard.Redirects().NextField: {next}}
	return v.config.Prefix + path + "?" + strings.ReplaceAll(query.Encode(), "%2F", "/")
}

func (v *visit) redirect(address string) error {
	v.w.Header().Set("Location", address)
	v.w.WriteHeader(http.StatusFound)
	return nil
}

// notify leads to one of these pages with a message about a change. That change
// has been made, so failing to queue the message must not report a failure.
func (v *visit) notify(path, text string) error {
	if err := nethttp.AddMessage(v.r, authn.LevelSuccess, text); err != nil {
		v.auth.Site().Logger.WarnContext(v.ctx(), "regent: queueing a message", "error", err)
	}
	return v.redirect(v.address(path, ""))
}

// again shows a form once more with what was wrong, or passes a failure on.
func (v *visit) again(show handler, err error) error {
	if throttled, ok := errors.AsType[*authn.ThrottledError](err); ok {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(throttled.RetryAfter.Seconds())))
		v.status = http.StatusTooManyRequests
		err = Errors{"": {"Too many attempts. Try again in " + inWords(throttled.RetryAfter) + "."}}
	}
	if !errors.As(err, &v.errors) {
		return err
	}
	return show(v)
}

// inWords rounds d up to its largest unit.
func inWords(d time.Duration) string {
	unit, name := time.Second, "second"
	switch {
	case d >= 48*time.Hour:
		unit, name = 24*time.Hour, "day"
	case d >= 2*time.Hour, d == time.Hour:
		unit, name = time.Hour, "hour"
	case d >= time.Minute:
		unit, name = time.Minute, "minute"
	}
	if n := (d + unit - 1) / unit; n != 1 {
		return fmt.Sprintf("%d %ss", int64(n), name)
	}
	return "1 " + name
}

func (v *visit) render(name string, data any) error {
	return v.pages.Render(v.w, cmp.Or(v.status, http.StatusOK), name, data)
}

func (v *visit) fail(err error) {
	if errors.Is(err, authn.ErrUnauthenticated) || errors.Is(err, authn.ErrSessionEnded) {
		v.guard.Refuse(v.w, v.r, authn.ErrUnauthenticated)
		return
	}
	e, ok := errors.AsType[*nethttp.Error](err)
	if !ok {
		e = &nethttp.Error{Status: http.StatusServiceUnavailable, Message: "We could not do that just now. Try again in a moment.", Cause: err}
	}
	title := cmp.Or(map[int]string{http.StatusNotFound: "Page not found"}[e.Status], "That did not work")
	// This page asks nothing of the database, which may be what failed.
	p := v.frame(title)
	p.Lead, v.status = e.Message, e.Status
	if e.Status >= http.StatusInternalServerError && !errors.Is(v.ctx().Err(), context.Canceled) {
		v.auth.Site().Logger.ErrorContext(v.ctx(), "regent: account page failed", "page", v.r.Pattern, "error", e.Cause)
	}
	if err := v.render("error.html", p); err != nil {
		v.auth.Site().Logger.ErrorContext(v.ctx(), "regent: the error page failed too", "error", err)
		http.Error(v.w, e.Message, e.Status)
	}
}

// check runs an application's own check of value, once all others have passed.
func check[T any](v *visit, err error, own func(*http.Request, T) error, value T) error {
	if err != nil || own == nil {
		return err
	}
	return own(v.r, value)
}
