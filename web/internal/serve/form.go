package serve

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/web/internal/ui"
)

// Problems says what is wrong with a form, by field. "" is the form as a whole.
type Problems map[string][]string

// Add notes a problem.
func (p Problems) Add(field, text string) { p[field] = append(p[field], text) }

// AddViolations notes what a validator found wrong with a password. It returns any other error.
func (p Problems) AddViolations(field string, err error) error {
	violations, ok := errors.AsType[password.Violations](err)
	if !ok {
		return err
	}
	for _, violation := range violations {
		p.Add(field, violation.Message)
	}
	return nil
}

// A Rejection sends a form back to whoever filled it in.
type Rejection struct { //nolint:errname // It is an answer more than an error.
	Status   int
	Problems Problems
}

func (r *Rejection) Error() string { return fmt.Sprint("the form was refused: ", r.Problems) }

// Reject returns the rejection of one field.
func Reject(status int, field, text string) error { return &Rejection{status, Problems{field: {text}}} }

// KeepRejection keeps the status and problems of a [Rejection], or of a throttled attempt,
// for the form to be shown again. It returns any other error.
func (r *Request) KeepRejection(err error) error {
	if throttled, ok := errors.AsType[*authn.ThrottledError](err); ok {
		r.W.Header().Set("Retry-After", strconv.Itoa(int(throttled.RetryAfter.Seconds())))
		err = Reject(http.StatusTooManyRequests, "", "Too many attempts. Try again in "+InWords(throttled.RetryAfter)+".")
	}
	rejection, ok := errors.AsType[*Rejection](err)
	if !ok {
		return err
	}
	r.Status, r.Problems = rejection.Status, rejection.Problems
	return nil
}

// A Form holds the values that a page shows, and the problems that no field has shown yet.
type Form struct {
	Values   url.Values
	Problems Problems
}

// Form returns what was typed or, until then, what is stored.
func (r *Request) Form(stored url.Values) Form {
	if r.Posted != nil {
		stored = r.Posted
	}
	return Form{stored, maps.Clone(r.Problems)}
}

// Fill gives fields their values and problems. It never shows a password or a code again.
func (f Form) Fill(fields ...ui.Field) []ui.Field {
	fields = slices.Clone(fields)
	for i := range fields {
		field := &fields[i]
		field.Errors = f.Take(field.Name)
		value := strings.ToValidUTF8(f.Values.Get(field.Name), "\ufffd")
		switch {
		case field.Type == "checkbox":
			field.Checked = value != ""
		case field.Type != "password" && field.Autocomplete != "one-time-code":
			field.Value = value
		}
		for j := range field.Options {
			field.Options[j].Selected = field.Options[j].Value == value
		}
	}
	return fields
}

// Take removes and returns the problems of one field.
func (f Form) Take(field string) []string {
	texts := f.Problems[field]
	delete(f.Problems, field)
	return texts
}

// Rest returns the problems that no field has taken.
func (f Form) Rest() (texts []string) {
	for _, field := range slices.Sorted(maps.Keys(f.Problems)) {
		texts = append(texts, f.Problems[field]...)
	}
	return texts
}

// Sentence rewords an error of ours for a form.
func Sentence(err error) string {
	text := []rune(strings.TrimPrefix(err.Error(), "regent: ") + ".")
	text[0] = unicode.ToUpper(text[0])
	return string(text)
}

// InWords rounds d up to its largest unit.
func InWords(d time.Duration) string {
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
