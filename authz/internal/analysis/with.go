package analysis

import (
	"fmt"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"
)

// A scope holds what the keyword `with` can replace.
type scope struct {
	input value
	// data holds the rules, and beside them whatever replaces some.
	data      value
	functions map[string]replacement
	// key is the same for scopes that hold the same.
	key string
}

// A replacement for a function is another function, or else a result.
type replacement struct {
	function ast.Ref
	result   value
}

func (a *analyzer) newScope(input, data value, functions map[string]replacement) *scope {
	key := []byte(a.fingerprint(input, data))
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		key = fmt.Appendln(key, name, functions[name].function, a.fingerprint(functions[name].result))
	}
	return &scope{input, data, functions, string(key)}
}

// replace returns the scope of an expression that has the given modifiers.
func (f *frame) replace(withs []*ast.With) *scope {
	input, data, functions := f.scope.input, f.scope.data, map[string]replacement{}
	maps.Copy(functions, f.scope.functions)
	for _, with := range withs {
		target := refOf(with.Target)
		switch other := refOf(with.Value); {
		case f.isFunction(target) && f.isFunction(other):
			functions[target.String()] = replacement{function: other}
		case f.isFunction(target):
			functions[target.String()] = replacement{result: f.term(with.Value)}
		case target.HasPrefix(ast.InputRootRef):
			input = f.withMember(input, f.terms(target[1:]), f.term(with.Value))
		case target.HasPrefix(ast.DefaultRootRef):
			data = union(data, f.nest(f.terms(target[1:]), f.loosen(f.term(with.Value))))
		default:
			f.refuseNode(with)
		}
	}
	return f.newScope(input, data, functions)
}

// refOf returns nil unless term is a reference or a name.
func refOf(term *ast.Term) ast.Ref {
	if isVar(term) {
		return ast.Ref{term}
	}
	ref, _ := term.Value.(ast.Ref)
	return ref
}

func (a *analyzer) isFunction(ref ast.Ref) bool {
	if ref == nil || ref.HasPrefix(ast.InputRootRef) {
		return false
	}
	_, isFunction := a.compiler.TypeEnv.GetByRef(ref).(*types.Function)
	return isFunction
}

// withMember returns v with member at path. Whatever on the way is no object gives
// way to one.
func (a *analyzer) withMember(v value, path []value, member value) value {
	if len(path) == 0 {
		return member
	}
	v = v.only(objectShape)
	if len(path) > 1 {
		member = a.withMember(a.index(v, path[0]), path[1:], member)
	}
	entries := []entry{{path[0], member}}
	for _, f := range v {
		for _, e := range a.entries(f) {
			if !isSameConstant(e.key, path[0]) {
				entries = append(entries, e)
			}
		}
	}
	return a.objectOf(entries)
}

func isSameConstant(x, y value) bool {
	return x.constant() != nil && y.constant() != nil && mayEqual(x, y)
}

// loosen turns the literal objects of v into composites. It is for objects that
// are merged with others, and so may gain members.
func (a *analyzer) loosen(v value) value {
	loose := make([]value, len(v))
	for i, f := range v {
		loose[i] = value{f}
		if _, isRecord := f.(record); isRecord || shapeOf(f) != objectShape {
			continue
		}
		var entries []entry
		for _, e := range a.entries(f) {
			entries = append(entries, entry{e.key, a.loosen(e.member)})
		}
		loose[i] = a.objectOf(entries)
	}
	return union(loose...)
}
