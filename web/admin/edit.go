package admin

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

// versionOf hashes a record, so that a change by anybody, Django included, shows.
func versionOf(stored url.Values) string {
	sum := sha256.Sum256([]byte(stored.Encode()))
	return hex.EncodeToString(sum[:16])
}

// normalizeText makes a stored text equal to what a browser sends back for it.
func normalizeText(text string) string {
	return strings.TrimSpace(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text))
}

func checkboxValue(on bool) string {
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
		text := normalizeText(v.Posted.Get(f.Name))
		if f.Type == "checkbox" {
			text = checkboxValue(text != "")
		}
		e.typed.Set(f.Name, text)
	}
	for _, name := range setFields {
		if stored.Has(name) {
			e.typed[name] = union(v.Posted[name])
		}
	}
	return e
}

func (e edit) changed() []ui.Field {
	return slices.DeleteFunc(slices.Clone(e.fields), func(f ui.Field) bool { return e.stored.Get(f.Name) == e.typed.Get(f.Name) })
}

func (e edit) added(set string) []string { return without(e.typed[set], e.stored[set]) }

func (e edit) removed(set string) []string { return without(e.stored[set], e.typed[set]) }

func without(names, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, found := slices.BinarySearch(others, name)
		return found
	})
}

func displayValue(f ui.Field, value string) string {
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
		lines = append(lines, fmt.Sprintf("%s: %s → %s", f.Label, displayValue(f, e.stored.Get(f.Name)), displayValue(f, e.typed.Get(f.Name))))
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
	p := serve.Problems{"": {"Somebody changed this record while you were editing it, so nothing was saved. " +
		"The marked fields differ from what is stored now. Save again to replace that with what you see here."}}
	for _, f := range e.changed() {
		p.Add(f.Name, "Stored now: "+displayValue(f, e.stored.Get(f.Name))+".")
	}
	for _, set := range setFields {
		if names := e.removed(set); len(names) > 0 {
			p.Add(set, "Stored now, and not ticked here: "+strings.Join(names, ", ")+".")
		}
		if names := e.added(set); len(names) > 0 {
			p.Add(set, "Ticked here, and not stored now: "+strings.Join(names, ", ")+".")
		}
	}
	return &serve.Rejection{Status: http.StatusConflict, Problems: p}
}
