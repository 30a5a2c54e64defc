package ui

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"reflect"
	"slices"
	"text/template/parse"
)

// CheckFields finds a field that a template reads and its data lacks, in any
// branch. A page gets the type that special has for it, or else usual. What
// passes through a variable, a function or an interface is not checked. Call it
// before any page is rendered.
func (p *Pages) CheckFields(usual reflect.Type, special map[string]reflect.Type) error {
	all := append(slices.Collect(maps.Values(special)), usual)
	for _, name := range slices.Sorted(maps.Keys(p.byName)) {
		c := &checker{page: p.byName[name], file: name, data: cmp.Or(special[name], usual), all: all, seen: map[call]bool{}}
		c.call(c.page.Name(), c.data)
		if c.err != nil {
			return c.err
		}
	}
	return nil
}

// A checker follows the types through one page. A nil type is unknown.
type checker struct {
	page *template.Template
	file string
	// data is what this page gets, and all what any page does.
	data reflect.Type
	all  []reflect.Type
	seen map[call]bool
	err  error
}

type call struct {
	name string
	dot  reflect.Type
}

// A scope is one call of a template, and root its "$".
type scope struct {
	*checker
	tree *parse.Tree
	root reflect.Type
}

func (c *checker) call(name string, dot reflect.Type) {
	if t := c.page.Lookup(name); t != nil && t.Tree != nil && !c.seen[call{name, dot}] {
		c.seen[call{name, dot}] = true
		(&scope{c, t.Tree, dot}).list(t.Tree.Root, dot)
	}
}

func (s *scope) list(list *parse.ListNode, dot reflect.Type) {
	if list == nil {
		return
	}
	for _, node := range list.Nodes {
		switch n := node.(type) {
		case *parse.ActionNode:
			s.pipe(n.Pipe, dot)
		case *parse.TemplateNode:
			s.call(n.Name, s.pipe(n.Pipe, dot))
		case *parse.IfNode:
			s.pipe(n.Pipe, dot)
			s.list(n.List, dot)
			s.list(n.ElseList, dot)
		case *parse.WithNode:
			s.list(n.List, s.pipe(n.Pipe, dot))
			s.list(n.ElseList, dot)
		case *parse.RangeNode:
			var element reflect.Type
			if t := s.pipe(n.Pipe, dot); t != nil && t.Kind() == reflect.Slice {
				element = t.Elem()
			}
			s.list(n.List, element)
			s.list(n.ElseList, dot)
		}
	}
}

func (s *scope) pipe(pipe *parse.PipeNode, dot reflect.Type) (result reflect.Type) {
	if pipe == nil {
		return nil
	}
	for _, command := range pipe.Cmds {
		result = s.operand(command.Args[0], dot)
		for _, arg := range command.Args[1:] {
			s.operand(arg, dot)
		}
	}
	if slices.ContainsFunc(pipe.Decl, func(v *parse.VariableNode) bool { return v.Ident[0] == "$" }) {
		s.root = nil
	}
	return result
}

func (s *scope) operand(node parse.Node, dot reflect.Type) reflect.Type {
	switch n := node.(type) {
	case *parse.DotNode:
		return dot
	case *parse.PipeNode:
		return s.pipe(n, dot)
	case *parse.FieldNode:
		return s.follow(n, dot, n.Ident)
	case *parse.ChainNode:
		return s.follow(n, s.operand(n.Node, dot), n.Field)
	case *parse.VariableNode:
		if n.Ident[0] == "$" {
			return s.follow(n, s.root, n.Ident[1:])
		}
	}
	return nil
}

func (s *scope) follow(node parse.Node, t reflect.Type, names []string) reflect.Type {
	for _, name := range names {
		next, ok := member(t, name)
		// The layout or a partial may read one page's field on that page only.
		elsewhere := s.tree.ParseName != s.file && t == s.data &&
			slices.ContainsFunc(s.all, func(other reflect.Type) bool { _, ok := member(other, name); return ok })
		if !ok && !elsewhere && s.err == nil {
			place, _ := s.tree.ErrorContext(node)
			s.err = fmt.Errorf("%s: in %s, there is no field %s", place, node, name)
		}
		t = next
	}
	return t
}

// member returns the type of t's field or method, and false if t surely has none.
func member(t reflect.Type, name string) (reflect.Type, bool) {
	for t != nil && t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == nil || t.Kind() == reflect.Interface || t.Kind() == reflect.Map {
		return nil, true
	}
	if method, ok := reflect.PointerTo(t).MethodByName(name); ok && method.Type.NumOut() > 0 {
		return method.Type.Out(0), true
	}
	if t.Kind() == reflect.Struct {
		if field, ok := t.FieldByName(name); ok && field.IsExported() {
			return field.Type, true
		}
	}
	return nil, false
}
