package lint

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/internal/schema"
)

// A role is what a string of the input names, which limits what it can equal.
type role uint8

const (
	noRole role = iota
	appRole
	modelRole
	actionRole
	permRole // the permission being checked
	heldRole // any permission, as in the user's lists
	timeRole // no string, but often compared with one
	uuidRole
)

// A scope is the checks that a package is consulted for.
type scope struct {
	app, model string
	// def is nil for a model that is only stored.
	def      *schema.Model
	names    [heldRole]map[string]bool
	children map[string]*scope
}

func (s *scope) String() string {
	if s.model == "" {
		return s.app
	}
	return s.app + "." + s.model
}

func (s *scope) child(name string) *scope {
	if s.children[name] == nil {
		child := &scope{app: name, children: map[string]*scope{}}
		if s.app != "" {
			child.app, child.model = s.app, name
		}
		s.children[name] = child
	}
	return s.children[name]
}

func (s *scope) childNames() []string { return slices.Sorted(maps.Keys(s.children)) }

// A catalog indexes a [World].
type catalog struct {
	everything *scope
	modelNames map[*schema.Record]string
}

func newCatalog(world World) *catalog {
	c := &catalog{&scope{children: map[string]*scope{}}, map[*schema.Record]string{}}
	for _, def := range world.Models {
		s := c.everything.child(def.App).child(def.Name)
		s.def, c.modelNames[def.Record] = def, s.String()
	}
	for _, p := range world.Permissions {
		app := c.everything.child(p.App)
		for _, s := range []*scope{c.everything, app, app.child(p.Model)} {
			for r, name := range map[role]string{appRole: p.App, modelRole: p.Model, actionRole: p.Action, permRole: p.App + "." + p.Codename} {
				if s.names[r] == nil {
					s.names[r] = map[string]bool{}
				}
				s.names[r][name] = true
			}
		}
	}
	return c
}

var roleNouns = map[role]string{appRole: "app", modelRole: "model", actionRole: "action", permRole: "permission"}

// checkNames reports each literal in other that v can never equal. A literal
// must fit the package that it is written in, so one in a shared function need
// only fit some model.
func (f *frame) checkNames(v, other *value) {
	if v.role == noRole || v.role == timeRole {
		return
	}
	for _, lit := range other.literals {
		if v.role == uuidRole {
			f.checkUUID(v, lit)
			continue
		}
		r, s := v.role, f.everything
		if r == heldRole {
			r = permRole
		} else if home := f.byName[lit.at.File]; home != nil && !f.context.open {
			s = home.scope
		}
		if s.names[r][lit.text] {
			continue
		}
		f.hasUnknownNames = true
		choices := slices.Collect(maps.Keys(s.names[r]))
		problem := found(lit.at, "no model has the %s %q; %s", roleNouns[r], lit.text, source.Suggest(lit.text, choices))
		switch {
		case r == appRole || r == modelRole:
			problem = found(lit.at, "%s is never %q here; %s", v.path, lit.text, source.Suggest(lit.text, choices))
		case s != f.everything:
			problem = found(lit.at, "%s has no %s %q; %s", s, roleNouns[r], lit.text, source.Suggest(lit.text, choices))
		}
		if _, near := source.Nearest(lit.text, choices); lit.loose && !near {
			continue
		}
		problem.warning = lit.loose
		f.findings = append(f.findings, problem)
	}
}

var anyUUID = regexp.MustCompile(`^(?:urn:uuid:|\{)?([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})\}?$`)

func (f *frame) checkUUID(v *value, lit literal) {
	const never = "%s is a UUID, in lower case with hyphens, so it is never %q"
	parts := anyUUID.FindStringSubmatch(strings.ToLower(lit.text))
	if parts == nil {
		if !lit.loose {
			f.findings = append(f.findings, found(lit.at, never, v.path, lit.text).asWarning())
		}
	} else if meant := strings.Join(parts[1:], "-"); meant != lit.text {
		f.findings = append(f.findings, found(lit.at, never+"; write %q", v.path, lit.text, meant).asWarning())
	}
}
