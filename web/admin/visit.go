package admin

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/ui"
)

// A visit is one request to the site.
type visit struct {
	*site
	w   http.ResponseWriter
	r   *http.Request
	ctx context.Context

	actor *authn.User
	// who holds the actor's facts.
	who     *authz.Subject
	entered bool

	// posted is nil unless a form was sent.
	query, posted url.Values
	// status and problems are those of a form that was refused. Zero is 200.
	status   int
	problems problems
}

// A page is what every template gets.
type page struct {
	ui.Page
	// Tabs lead to the other pages of the same record.
	Tabs []ui.Link
	form
}

var sections = []ui.Link{{Label: "Users", URL: "users/"}, {Label: "Groups", URL: "groups/"}, {Label: "Objects", URL: "objects/"}, {Label: "Why?", URL: "why/"}}

// frame returns a page that asks nothing of the database.
func (v *visit) frame(title string) page {
	p := page{Page: ui.Page{SiteName: cmp.Or(v.auth.Site().Name, "Regent"), Title: title, Wide: v.entered}}
	if v.actor != nil {
		p.SignedInAs, p.SignOutURL = v.actor.Username, v.config.LogoutURL
	}
	if !v.entered {
		return p
	}
	p.Home, p.Section = v.url(""), "Admin"
	for _, link := range sections {
		link.URL = v.url(link.URL)
		if link.Current = strings.HasPrefix(v.r.URL.Path, link.URL); link.Current && v.r.URL.Path != link.URL {
			p.Trail = []ui.Link{link}
		}
		p.Nav = append(p.Nav, link)
	}
	return p
}

func (v *visit) page(title string) page {
	p := v.frame(title)
	p.TakeMessages = func() (messages []ui.Message, err error) {
		queued, err := nethttp.VisitorOf(v.r).Messages()
		for _, m := range queued {
			messages = append(messages, ui.Message{Level: string(m.Level), Text: m.Text})
		}
		return messages, err
	}
	return p
}

// tab returns a link that is current if it leads to this page.
func (v *visit) tab(label, address string) ui.Link {
	path, _, _ := strings.Cut(address, "?")
	return ui.Link{Label: label, URL: address, Current: path == v.r.URL.EscapedPath()}
}

// here returns this page's address with one parameter replaced, and the paging undone.
func (v *visit) here(name, value string) string {
	query := v.r.URL.Query()
	query.Del("page")
	query.Set(name, value)
	return v.r.URL.EscapedPath() + "?" + query.Encode()
}

func (v *visit) id() (int64, error) {
	id, err := strconv.ParseInt(v.r.PathValue("id"), 10, 64)
	if err != nil {
		return 0, errMissing
	}
	return id, nil
}

func (v *visit) render(name string, data any) error {
	return v.pages.Render(v.w, cmp.Or(v.status, http.StatusOK), name, data)
}

// done leads on from a change that has been made, so losing its message is no failure.
func (v *visit) done(address, message string) error {
	if err := nethttp.AddMessage(v.r, authn.LevelSuccess, message); err != nil {
		v.auth.Site().Logger.WarnContext(v.ctx, "regent: queueing the admin site's message", "error", err)
	}
	v.w.Header().Set("Location", address)
	v.w.WriteHeader(http.StatusFound)
	return nil
}

var titles = map[int]string{http.StatusNotFound: "Not found", http.StatusForbidden: "Not allowed"}

func (v *visit) fail(err error) {
	e, known := errors.AsType[*nethttp.Error](err)
	bad, isInput := errors.AsType[*store.FieldError](err)
	switch {
	case errors.Is(err, authn.ErrUnauthenticated), errors.Is(err, authn.ErrSessionEnded):
		nethttp.GuardOf(v.r).Refuse(v.w, v.r, authn.ErrUnauthenticated)
		return
	case known:
	case errors.Is(err, authn.ErrNotFound):
		e = errMissing
	case isInput:
		e = answer(http.StatusBadRequest, "The "+bad.Field+" was refused. "+sentence(bad.Err))
	case errors.Is(err, authz.ErrNotFilterable):
		e = answer(http.StatusInternalServerError, "A rule for this list cannot become SQL, so the list cannot be shown. The server's log names the rule.")
	default:
		e = answer(http.StatusServiceUnavailable, "We could not do that just now. Try again in a moment.")
	}
	if e.Status >= http.StatusInternalServerError && !errors.Is(v.ctx.Err(), context.Canceled) {
		v.auth.Site().Logger.ErrorContext(v.ctx, "regent: admin page failed", "page", v.r.Pattern, "error", cmp.Or(e.Cause, err))
	}
	p := v.frame(cmp.Or(titles[e.Status], "That did not work"))
	p.Lead, v.status = e.Message, e.Status
	if v.render("error.html", p) != nil {
		http.Error(v.w, e.Message, e.Status)
	}
}
