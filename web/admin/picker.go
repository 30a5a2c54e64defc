package admin

import (
	"slices"
	"strings"

	"github.com/regent-auth/regent/web/internal/ui"
)

const (
	// maxGroupChoices bounds the groups on offer at once. A search finds the others.
	maxGroupChoices = 200
	// A picker with up to fewChoices shows them all at once, and needs no search.
	fewChoices = 40
)

// A picker is a set of checkboxes, folded by section and narrowed by a search,
// with no script. What is ticked is always on the page, so no search loses it.
type picker struct {
	Name, Legend, Help string
	Errors             []string
	// Search has no name if the picker needs none.
	Search   ui.Field
	Sections []*pickerSection
}

type pickerSection struct {
	Title         string
	Open          bool
	Ticked, Total int
	Rows          []*pickerRow
}

type pickerRow struct {
	Title   string
	Choices []choice
}

type choice struct {
	Value, Label, Description string
	Ticked                    bool
}

// searching reports whether a form was sent to search a picker, and not to be
// saved. Enter in a search box presses the form's first button, whichever it is.
func (v *visit) searching() bool {
	return v.Posted.Has("search") || slices.ContainsFunc(setFields, func(name string) bool {
		return v.Posted.Get("find_"+name) != v.Posted.Get("found_"+name)
	})
}

func (f *form) picker(name, legend string, choices int) picker {
	p := picker{Name: name, Legend: legend, Errors: f.Take(name)}
	if choices > fewChoices || f.Values.Get("find_"+name) != "" {
		p.Search = f.Fill(ui.Field{Name: "find_" + name, Label: "Find " + name, Type: "search", Verbatim: true})[0]
	}
	return p
}

func (f *form) ticks(name string) map[string]bool {
	set := map[string]bool{}
	for _, value := range f.Values[name] {
		set[value] = true
	}
	return set
}

func (p *picker) add(section, row string, c choice) {
	if n := len(p.Sections); n == 0 || p.Sections[n-1].Title != section {
		p.Sections = append(p.Sections, &pickerSection{Title: section})
	}
	s := p.Sections[len(p.Sections)-1]
	if n := len(s.Rows); n == 0 || s.Rows[n-1].Title != row {
		s.Rows = append(s.Rows, &pickerRow{Title: row})
	}
	last := s.Rows[len(s.Rows)-1]
	last.Choices = append(last.Choices, c)
	s.Total++
	if c.Ticked {
		s.Ticked++
	}
}

func (v *visit) permissionPicker(f *form, legend string) (picker, error) {
	all, err := v.store.Permissions().All(v.ctx)
	if err != nil {
		return picker{}, err
	}
	p, ticks := f.picker("permissions", legend, len(all)), f.ticks("permissions")
	words, matched := strings.Fields(strings.ToLower(shorten(p.Search.Value))), map[string]bool{}
	for _, perm := range all {
		text := strings.ToLower(perm.String() + " " + perm.Description)
		matches := !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
		if matches || ticks[perm.String()] {
			p.add(perm.App, perm.Model, choice{perm.String(), perm.Action(), perm.Description, ticks[perm.String()]})
		}
		matched[perm.App] = matched[perm.App] || matches && len(words) > 0
	}
	for _, s := range p.Sections {
		s.Open = matched[s.Title] || s.Ticked > 0 && len(all) <= fewChoices
	}
	return p, nil
}

// groupPicker offers the groups that the actor may view or is in, and those that
// are ticked or were.
func (v *visit) groupPicker(f *form, stored []string) (picker, error) {
	listing, err := v.listing("auth.view_group", shorten(f.Values.Get("find_groups")))
	if err != nil {
		return picker{}, err
	}
	listing.Limit = maxGroupChoices
	groups, err := v.store.Groups().List(v.ctx, listing)
	if err != nil {
		return picker{}, err
	}
	names := slices.Concat(stored, f.Values["groups"], v.who.User().Groups)
	for _, g := range groups {
		names = append(names, g.Name)
	}
	p, ticks := f.picker("groups", "Groups", len(groups)), f.ticks("groups")
	if len(groups) == maxGroupChoices {
		p.Help = "There are more groups than these. Search to find them."
	}
	for _, name := range union(names) {
		p.add("", "", choice{Value: name, Label: name, Ticked: ticks[name]})
	}
	return p, nil
}
