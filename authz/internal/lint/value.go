package lint

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"
)

// kinds is a set of Rego's types.
type kinds uint8

const (
	null kinds = 1 << iota
	boolean
	number
	text
	array
	set
	object

	collection = array | set | object
	anything   = null | boolean | number | text | collection
)

func (k kinds) String() string {
	var names []string
	for i, name := range []string{"a boolean", "a number", "a string", "a list", "a set", "a record"} {
		if k&(boolean<<i) != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "null"
	}
	return strings.Join(names, " or ")
}

// neverEquals reports whether values of k and other can be alike only as nulls.
func (k kinds) neverEquals(other kinds) bool {
	k, other = k&^null, other&^null
	return k != 0 && other != 0 && k&other == 0
}

func kindsOf(t types.Type) kinds {
	switch t := t.(type) {
	case *types.NamedType:
		return kindsOf(t.Type)
	case types.Null:
		return null
	case types.Boolean:
		return boolean
	case types.Number:
		return number
	case types.String:
		return text
	case *types.Array:
		return array
	case *types.Set:
		return set
	case *types.Object:
		return object
	case types.Any:
		var all kinds
		for _, one := range t {
			all |= kindsOf(one)
		}
		if all != 0 {
			return all
		}
	}
	return anything
}

// A value describes all that a term may evaluate to. It is never changed once made.
type value struct {
	kinds kinds
	// constant is the one scalar that it is sure to be.
	constant ast.Value
	// literals are the strings in the source that it may be.
	literals []literal

	// path is its place in the input, if it comes straight from there.
	path string
	role role
	// nullable is the path that a null test must cover, if it may be null or,
	// being a record, missing.
	nullable string
	// These are the paths known not to be null if it is not null, if it is
	// true, and if it is false or undefined.
	ifSet, ifTrue, ifFalse []string

	// record is for a part of the input, whose fields are all known.
	record *record
	// fields and items are the parts of an object or array that are written out.
	fields map[string]*value
	items  []*value
	// key and element describe every entry of a collection.
	key, element *value
}

// A literal is loose if it is one cell of a table, so that it may never reach
// the place where the table's column is used.
type literal struct {
	text  string
	at    *ast.Location
	loose bool
}

var (
	unknown   = &value{kinds: anything}
	anyNumber = &value{kinds: number}
	anyText   = &value{kinds: text}
)

func constantBool(b bool) *value { return &value{kinds: boolean, constant: ast.Boolean(b)} }

func (v *value) is(constant ast.Value) bool {
	return v.constant != nil && v.constant.Compare(constant) == 0
}

// mayBeNull is about the input's nulls, not those that a rule writes.
func (v *value) mayBeNull() bool { return v.nullable != "" && v.kinds&null != 0 }

// with returns a changed copy of v.
func (v *value) with(change func(*value)) *value {
	copied := *v
	change(&copied)
	return &copied
}

func (v *value) withLooseLiterals() *value {
	return v.with(func(v *value) {
		v.literals = slices.Clone(v.literals)
		for i := range v.literals {
			v.literals[i].loose = true
		}
	})
}

func collectionOf(k kinds, key, element *value) *value {
	if k == set {
		key = element
	}
	return &value{kinds: k, key: key, element: element}
}

// either describes a value that is any one of vs.
func either(vs ...*value) *value { return join(vs, 0) }

// maxJoinDepth keeps a join cheap where collections share their parts.
const maxJoinDepth = 4

func join(vs []*value, depth int) *value {
	switch {
	case len(vs) == 0:
		return unknown
	case len(vs) == 1:
		return vs[0].with(func(v *value) { v.constant = nil })
	}
	out := &value{}
	var containers []*value
	seen := map[*ast.Location]bool{}
	for _, v := range vs {
		out.kinds |= v.kinds
		for _, lit := range v.literals {
			if !seen[lit.at] {
				seen[lit.at], lit.loose = true, lit.loose || depth > 0
				out.literals = append(out.literals, lit)
			}
		}
		if v.kinds&collection != 0 {
			containers = append(containers, v)
		}
	}
	first := vs[0]
	if every(vs, func(v *value) bool { return v.path == first.path }) {
		out.path, out.role, out.nullable, out.ifSet = first.path, first.role, first.nullable, first.ifSet
	}
	if len(containers) > 0 && depth < maxJoinDepth {
		joinParts(out, containers, depth+1)
	}
	return out
}

func joinParts(out *value, vs []*value, depth int) {
	first := vs[0]
	part := func(of func(*value) *value) *value {
		var parts []*value
		for _, v := range vs {
			if p := of(v); p != nil {
				parts = append(parts, p)
			}
		}
		return join(parts, depth)
	}
	if first.record != nil && every(vs, func(v *value) bool { return v.record != nil && *v.record == *first.record }) {
		out.record = first.record
	}
	if every(vs, func(v *value) bool { return v.element != nil }) {
		out.key, out.element = part(func(v *value) *value { return v.key }), part(func(v *value) *value { return v.element })
	}
	if every(vs, func(v *value) bool { return v.kinds == array && v.items != nil && len(v.items) == len(first.items) }) {
		for i := range first.items {
			out.items = append(out.items, part(func(v *value) *value { return v.items[i] }))
		}
	}
	if every(vs, func(v *value) bool { return v.fields != nil }) {
		byName := map[string][]*value{}
		for _, v := range vs {
			for name := range maps.Keys(v.fields) {
				byName[name] = append(byName[name], v.fields[name])
			}
		}
		out.fields = map[string]*value{}
		for name, parts := range byName {
			out.fields[name] = join(parts, depth)
		}
	}
}

func every(vs []*value, test func(*value) bool) bool {
	return !slices.ContainsFunc(vs, func(v *value) bool { return !test(v) })
}
