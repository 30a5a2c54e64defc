package accounts

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/web/internal/serve"
)

// A visit is one request to the pages.
type visit struct {
	*site
	*serve.Request
}

func (*visit) Admit() error                  { return nil }
func (*visit) Classify(error) *nethttp.Error { return nil }

func (v *visit) ErrorPage(e *nethttp.Error) any {
	p := v.frame(cmp.Or(map[int]string{http.StatusNotFound: "Page not found"}[e.Status], "That did not work"))
	p.Lead = e.Message
	return p
}

func (v *visit) ctx() context.Context    { return v.R.Context() }
func (v *visit) user() *authn.User       { return nethttp.User(v.R) }
func (v *visit) session() *authn.Session { return nethttp.Session(v.R) }

// next returns the safe page that was asked for, or "".
func (v *visit) next() string {
	// The site's guards know nothing of a NextField that only these pages have.
	for _, guard := range []*nethttp.Guard{v.Guard, nethttp.GuardOf(v.R)} {
		if address, asked := guard.Next(v.R); asked {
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
	query := url.Values{v.Guard.Redirects().NextField: {next}}
	return v.config.Prefix + path + "?" + strings.ReplaceAll(query.Encode(), "%2F", "/")
}

// notify leads to one of these pages with a message about a change.
func (v *visit) notify(path, text string) error { return v.Done(v.address(path, ""), text) }

// showAgain shows a form once more with what was wrong, or passes a failure on.
func (v *visit) showAgain(show handler, err error) error {
	if errs, ok := errors.AsType[Errors](err); ok {
		err = &serve.Rejection{Problems: serve.Problems(errs)}
	}
	if err := v.KeepRejection(err); err != nil {
		return err
	}
	return show(v)
}

// check runs an application's own check of value, once all others have passed.
func check[T any](v *visit, err error, own func(*http.Request, T) error, value T) error {
	if err != nil || own == nil {
		return err
	}
	return own(v.R, value)
}
