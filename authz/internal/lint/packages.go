package lint

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/source"
)

// A file is a module with its imports spelt out.
type file struct {
	*ast.Module
	builtin bool
	path    []string // the package, less "data"
	node    *node
	// scope is everything, unless the package is an app's or a model's.
	scope *scope
	// consulted means that checks ask the package for its decision rules.
	consulted bool
	// uses holds the documents that the file refers to.
	uses []*node
}

// A node is a document under data.
type node struct {
	children map[string]*node
	rules    []*ast.Rule
	files    []*file // of the package that ends here
	// used means that a rule refers to it; mocked, that the keyword with supplies it.
	used, mocked bool
	// reached means that a check can come to the package; within, to all below it.
	reached, within bool
}

func (n *node) at(path []string) *node {
	for _, name := range path {
		if n.children[name] == nil {
			if n.children == nil {
				n.children = map[string]*node{}
			}
			n.children[name] = &node{}
		}
		n = n.children[name]
	}
	return n
}

// namesIn returns the leading strings of a reference's keys.
func namesIn(keys ast.Ref) []string {
	var names []string
	for _, key := range keys {
		name, ok := key.Value.(ast.String)
		if !ok {
			break
		}
		names = append(names, string(name))
	}
	return names
}

func headPath(rule *ast.Rule) []string {
	ref := rule.Head.Ref()
	return append([]string{ref[0].String()}, namesIn(ref[1:])...)
}

func (c *checker) add(module *ast.Module, builtin bool) {
	f := &file{Module: module, builtin: builtin, path: namesIn(module.Package.Path[1:]), scope: c.everything}
	f.node = c.data.at(f.path)
	f.node.files = append(f.node.files, f)
	for _, rule := range module.Rules {
		n := f.node.at(headPath(rule))
		n.rules = append(n.rules, rule)
		for branch := rule; branch != nil; branch = branch.Else {
			c.byRule[branch] = f
		}
	}
	c.files = append(c.files, f)
	if !builtin {
		c.byName[module.Package.Location.File] = f
	}
	ast.WalkWiths(module, func(with *ast.With) bool {
		if ref, ok := with.Target.Value.(ast.Ref); ok && ref.HasPrefix(ast.DefaultRootRef) {
			c.data.at(namesIn(ref[1:])).mocked = true
		}
		return false
	})
}

// link records which documents each file refers to.
func (c *checker) link() {
	for _, f := range c.files {
		ast.WalkRefs(f.Module, func(ref ast.Ref) bool {
			if !ref.HasPrefix(ast.DefaultRootRef) || &ref[0] == &f.Package.Path[0] {
				return false
			}
			n := c.data
			for _, name := range namesIn(ref[1:]) {
				n = n.children[name]
				if n == nil {
					return false
				}
				n.used = true
				f.uses = append(f.uses, n)
				if n.rules != nil {
					return false
				}
			}
			f.uses = append(f.uses, &node{children: n.children, within: true})
			return false
		})
	}
}

func markReached(n *node, below bool) {
	if !n.reached {
		n.reached = true
		for _, f := range n.files {
			for _, used := range f.uses {
				markReached(used, used.within)
			}
		}
	}
	if below {
		for _, child := range n.children {
			if !child.within {
				child.within = true
				markReached(child, true)
			}
		}
	}
}

func (c *checker) checkPackages() {
	for _, f := range c.files {
		if f.builtin || f.path[0] == "rules" {
			markReached(f.node, false)
		}
	}
	for _, f := range c.files {
		at, name := f.Package.Location, strings.Join(f.path, ".")
		switch {
		case f.builtin:
		case f.path[0] == "regent":
			c.fail(at, "package %s is reserved for the built-in policies; write rules under package rules, or replace those policies whole with Config.Engine.BuiltinPolicies", name)
		case strings.HasSuffix(name, "_test") && !f.node.reached, strings.HasSuffix(name, "_test") && f.path[0] == "rules" && c.scopeOf(f.path[1:]) == nil:
			c.fail(at, "package %s looks like tests; end the file's name in _test.rego", name)
		case f.path[0] == "rules":
			c.placePackage(f)
		case !f.node.reached:
			c.fail(at, "package %s lies outside rules and no rule imports it, so it decides nothing; %s", name, c.suggestPackage(f.path))
		}
	}
}

func (c *checker) scopeOf(path []string) *scope {
	s := c.everything
	for _, name := range path {
		s = s.children[name]
		if s == nil {
			return nil
		}
	}
	return s
}

func (c *checker) placePackage(f *file) {
	if s := c.scopeOf(f.path[1:]); s != nil {
		f.scope, f.consulted = s, true
		return
	}
	// With no scope its rules go unchecked: their errors would follow from this one.
	at, name := f.Package.Location, strings.Join(f.path, ".")
	f.scope, c.hasUnknownNames = nil, true
	switch app := c.scopeOf(f.path[1:2]); {
	case app == nil && f.node.used:
		c.fail(at, "package %s names no known app; %s. Shared helpers go outside rules, as in package lib.%s", name, strings.TrimSuffix(source.Suggest(f.path[1], c.everything.childNames()), "?"), f.path[len(f.path)-1])
	case app == nil:
		c.fail(at, "package %s names no known app; %s", name, source.Suggest(f.path[1], c.everything.childNames()))
	case app.children[f.path[2]] == nil:
		c.fail(at, "package %s names no known model of %s; %s", name, app, source.Suggest(f.path[2], app.childNames()))
	default:
		c.fail(at, "package %s is never consulted; use package %s, which may span several files", name, strings.Join(f.path[:3], "."))
	}
}

// suggestPackage guesses the package that was meant by one outside rules.
func (c *checker) suggestPackage(path []string) string {
	for _, rest := range [][]string{path, path[1:]} {
		if c.scopeOf(rest) != nil {
			return "did you mean package " + strings.Join(append([]string{"rules"}, rest...), ".") + "?"
		}
	}
	return "use package rules.<app>.<model>, or import it from there"
}

func (n *node) childNames() []string { return slices.Collect(maps.Keys(n.children)) }
