package admin

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

func invalid(field, text string) error {
	return serve.Reject(http.StatusUnprocessableEntity, field, text)
}

// showAgain shows a form once more with what was wrong, or passes a failure on.
func (v *visit) showAgain(show func(*visit) error, err error) error {
	if bad, ok := errors.AsType[*store.FieldError](err); ok {
		err = invalid(bad.Field, serve.Sentence(bad.Err))
	}
	if err := v.KeepRejection(err); err != nil {
		return err
	}
	return show(v)
}

// A form is the part of a page that edits a record.
type form struct {
	serve.Form
	// Version is that of the record when the form was first shown.
	Version string
	// Errors are the problems that no field shows.
	Errors []string
}

// form returns what was typed or, until then, what is stored.
func (v *visit) form(stored url.Values) form {
	f := form{Form: v.Form(stored), Version: versionOf(stored)}
	// After a conflict the form shows both sides, so saving it again is a choice.
	if v.Posted != nil && v.Status != http.StatusConflict {
		f.Version = v.Posted.Get("version")
	}
	return f
}

// finish puts the problems that no field shows in Errors. Call it after the last Fill.
func (f *form) finish(v *visit) {
	f.Errors = f.Rest()
	if f.Errors == nil && v.Posted != nil && v.Problems != nil {
		f.Errors = []string{"Nothing was changed. See the marked fields."}
	}
}

func (v *visit) passwordFields() []ui.Field {
	return []ui.Field{
		{Name: "password1", Label: "Password", Type: "password", Autocomplete: "new-password", Help: v.auth.Passwords().Help()},
		{Name: "password2", Label: "Password again", Type: "password", Autocomplete: "new-password"},
	}
}

// passwordProblems turns the error of a validator or the hasher into a form's messages.
func passwordProblems(err error) error {
	if errors.Is(err, password.ErrTooLong) {
		return invalid("password1", serve.Sentence(password.ErrTooLong))
	}
	p := serve.Problems{}
	if err := p.AddViolations("password1", err); err != nil || len(p) == 0 {
		return err
	}
	return &serve.Rejection{Status: http.StatusUnprocessableEntity, Problems: p}
}

func forbidden(field, text string) error { return serve.Reject(http.StatusForbidden, field, text) }
