package admin

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/store"
	"github.com/regent-auth/regent/web/internal/ui"
)

// problems says what is wrong with a form, by field. "" is the form as a whole.
type problems map[string][]string

func (p problems) add(field, text string) { p[field] = append(p[field], text) }

// A rejection sends a form back to whoever filled it in.
type rejection struct {
	status   int
	problems problems
}

func (r *rejection) Error() string { return fmt.Sprint("the form was refused: ", r.problems) }

func invalid(field, text string) error {
	return &rejection{http.StatusUnprocessableEntity, problems{field: {text}}}
}

// sentence rewords an error of ours for a form.
func sentence(err error) string {
	text := []rune(strings.TrimPrefix(err.Error(), "regent: ") + ".")
	text[0] = unicode.ToUpper(text[0])
	return string(text)
}

// again shows a form once more with what was wrong, or passes a failure on.
func (v *visit) again(show handler, err error) error {
	if bad, ok := errors.AsType[*store.FieldError](err); ok {
		err = invalid(bad.Field, sentence(bad.Err))
	}
	r, ok := errors.AsType[*rejection](err)
	if !ok {
		return err
	}
	v.status, v.problems = r.status, r.problems
	return show(v)
}

// A form holds the values that a page shows, and their problems.
type form struct {
	values   url.Values
	problems problems
	// Version is that of the record when the form was first shown.
	Version string
	// Errors are the problems that no field shows.
	Errors []string
}

// form returns what was typed or, until then, what is stored.
func (v *visit) form(stored url.Values) form {
	f := form{values: stored, problems: maps.Clone(v.problems), Version: versionOf(stored)}
	if v.posted != nil {
		f.values = v.posted
		// After a conflict the form shows both sides, so saving it again is a choice.
		if v.status != http.StatusConflict {
			f.Version = v.posted.Get("version")
		}
	}
	return f
}

// fill gives fields their values and problems.
func (f *form) fill(fields ...ui.Field) []ui.Field {
	for i := range fields {
		field := &fields[i]
		value := strings.ToValidUTF8(f.values.Get(field.Name), "\ufffd")
		if field.Errors = f.take(field.Name); field.Type == "checkbox" {
			field.Checked = value != ""
		} else {
			field.Value = value
		}
		for j := range field.Options {
			field.Options[j].Selected = field.Options[j].Value == value
		}
	}
	return fields
}

func (f *form) take(field string) []string {
	texts := f.problems[field]
	delete(f.problems, field)
	return texts
}

// finish follows the last fill, and makes Errors of the problems that are left.
func (f *form) finish(v *visit) {
	for _, field := range slices.Sorted(maps.Keys(f.problems)) {
		f.Errors = append(f.Errors, f.problems[field]...)
	}
	if f.Errors == nil && v.posted != nil && v.problems != nil {
		f.Errors = []string{"Nothing was changed. See the marked fields."}
	}
}

// versionOf digests a record, so that a change by anybody, Django included, shows.
func versionOf(stored url.Values) string {
	sum := sha256.Sum256([]byte(stored.Encode()))
	return hex.EncodeToString(sum[:16])
}

// tidy makes a stored text equal to what a browser sends back for it.
func tidy(text string) string {
	return strings.TrimSpace(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text))
}

func ticked(on bool) string {
	if on {
		return "on"
	}
	return ""
}

// An edit is a record as it is stored, and as a form would have it.
type edit struct {
	fields        []ui.Field
	stored, typed url.Values
}

// The fields that hold a set of names.
var setFields = []string{"groups", "permissions"}

// edit reads from the request these fields, and the sets that stored has.
func (v *visit) edit(fields []ui.Field, stored url.Values) edit {
	e := edit{fields, stored, url.Values{}}
	for _, f := range fields {
		text := tidy(v.posted.Get(f.Name))
		if f.Type == "checkbox" {
			text = ticked(text != "")
		}
		e.typed.Set(f.Name, text)
	}
	for _, name := range setFields {
		if stored.Has(name) {
			e.typed[name] = slices.Compact(slices.Sorted(slices.Values(v.posted[name])))
		}
	}
	return e
}

func (e edit) changed() []ui.Field {
	return slices.DeleteFunc(slices.Clone(e.fields), func(f ui.Field) bool { return e.stored.Get(f.Name) == e.typed.Get(f.Name) })
}

func (e edit) added(set string) []string   { return without(e.typed[set], e.stored[set]) }
func (e edit) removed(set string) []string { return without(e.stored[set], e.typed[set]) }

func without(names, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, found := slices.BinarySearch(others, name)
		return found
	})
}

func shown(f ui.Field, value string) string {
	switch {
	case f.Type == "checkbox" && value == "":
		return "off"
	case f.Type == "checkbox":
		return "on"
	case value == "":
		return "empty"
	}
	return "“" + shorten(value) + "”"
}

func shorten(text string) string {
	const limit = 120
	if runes := []rune(strings.ToValidUTF8(text, "\ufffd")); len(runes) > limit {
		return string(runes[:limit]) + "…"
	}
	return strings.ToValidUTF8(text, "\ufffd")
}

// summary says what the edit does, a line for each field, or is empty.
func (e edit) summary() string {
	var lines []string
	for _, f := range e.changed() {
		lines = append(lines, fmt.Sprintf("%s: %s → %s", f.Label, shown(f, e.stored.Get(f.Name)), shown(f, e.typed.Get(f.Name))))
	}
	for _, set := range setFields {
		if names := e.added(set); len(names) > 0 {
			lines = append(lines, "Added "+set+": "+strings.Join(names, ", "))
		}
		if names := e.removed(set); len(names) > 0 {
			lines = append(lines, "Removed "+set+": "+strings.Join(names, ", "))
		}
	}
	return strings.Join(lines, "\n")
}

// conflict refuses an edit of a record that has changed since its form was shown.
func (e edit) conflict(version string) error {
	if version == versionOf(e.stored) {
		return nil
	}
	p := problems{"": {"Somebody changed this record while you were editing it, so nothing was saved. " +
		"The marked fields differ from what is stored now. Save again to replace that with what you see here."}}
	for _, f := range e.changed() {
		p.add(f.Name, "Stored now: "+shown(f, e.stored.Get(f.Name))+".")
	}
	for _, set := range setFields {
		if names := e.removed(set); len(names) > 0 {
			p.add(set, "Stored now, and not ticked here: "+strings.Join(names, ", ")+".")
		}
		if names := e.added(set); len(names) > 0 {
			p.add(set, "Ticked here, and not stored now: "+strings.Join(names, ", ")+".")
		}
	}
	return &rejection{http.StatusConflict, p}
}

func (v *visit) passwordFields() []ui.Field {
	return []ui.Field{
		{Name: "password1", Label: "Password", Type: "password", Autocomplete: "new-password", Help: v.auth.Passwords().Help()},
		{Name: "password2", Label: "Password again", Type: "password", Autocomplete: "new-password"},
	}
}

// passwordProblems words the error of a validator or of the hasher.
func passwordProblems(err error) error {
	if errors.Is(err, password.ErrTooLong) {
		return invalid("password1", sentence(password.ErrTooLong))
	}
	violations, ok := errors.AsType[password.Violations](err)
	if !ok {
		return err
	}
	p := problems{}
	for _, violation := range violations {
		p.add("password1", violation.Message)
	}
	return &rejection{http.StatusUnprocessableEntity, p}
}

func forbidden(text string) error { return &rejection{http.StatusForbidden, problems{"": {text}}} }
