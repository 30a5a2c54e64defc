package analysis

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// isPattern reports whether term has a variable that unifying it would bind.
func (f *frame) isPattern(term *ast.Term) bool {
	switch t := term.Value.(type) {
	case ast.Var:
		_, isBound := f.vars[t]
		return !isBound && !f.isFragment && !ast.RootDocumentNames.Contains(term)
	case *ast.Array:
		return t.Until(f.isPattern)
	case ast.Object:
		return t.Until(func(_, member *ast.Term) bool { return f.isPattern(member) })
	default:
		return false
	}
}

// unify follows left = right, and reports whether it may hold. Both sides may have
// variables, as in [x, 1] = [2, y], so it takes first the parts that have a value.
func (f *frame) unify(left, right *ast.Term) bool {
	pairs := [][2]*ast.Term{{left, right}}
	for len(pairs) > 0 {
		next := slices.IndexFunc(pairs, func(pair [2]*ast.Term) bool {
			return !f.isPattern(pair[0]) || !f.isPattern(pair[1]) || !isVar(pair[0]) && !isVar(pair[1])
		})
		next = max(next, 0) // With none, a variable is met that has no value, and refused.
		pattern, other := pairs[next][0], pairs[next][1]
		pairs = slices.Delete(pairs, next, next+1)
		if f.isPattern(other) {
			pattern, other = other, pattern
		}
		if f.isPattern(other) && !isVar(pattern) && !isVar(other) {
			parts, ok := pairUp(pattern, other)
			if !ok {
				return false
			}
			pairs = append(pairs, parts...)
		} else if !f.assign(pattern, other) {
			return false
		}
	}
	return true
}

// assign matches pattern with term, and notes the loop if that is member = owner[key].
func (f *frame) assign(pattern, term *ast.Term) bool {
	member, _ := pattern.Value.(ast.Var)
	var key ast.Var
	if ref, _ := term.Value.(ast.Ref); len(ref) > 1 && f.isPattern(ref[len(ref)-1]) {
		key, _ = ref[len(ref)-1].Value.(ast.Var)
	}
	v := f.term(term)
	if l, ok := f.loops[key]; ok && f.isPattern(pattern) {
		f.loops[key] = loop{l.owner, member}
	}
	return f.match(pattern, v)
}

func isVar(term *ast.Term) bool {
	_, ok := term.Value.(ast.Var)
	return ok
}

// pairUp returns the members of two patterns that must unify, unless the two
// differ in type or in size.
func pairUp(left, right *ast.Term) (pairs [][2]*ast.Term, ok bool) {
	switch l := left.Value.(type) {
	case *ast.Array:
		r, ok := right.Value.(*ast.Array)
		if !ok || l.Len() != r.Len() {
			return nil, false
		}
		for i := range l.Len() {
			pairs = append(pairs, [2]*ast.Term{l.Elem(i), r.Elem(i)})
		}
	case ast.Object:
		r, ok := right.Value.(ast.Object)
		if !ok || l.Len() != r.Len() {
			return nil, false
		}
		// A key that is a variable may be any of the other side's.
		l.Foreach(func(key, member *ast.Term) {
			r.Foreach(func(otherKey, otherMember *ast.Term) {
				if !key.IsGround() || !otherKey.IsGround() || key.Equal(otherKey) {
					pairs = append(pairs, [2]*ast.Term{member, otherMember})
				}
			})
		})
	}
	return pairs, true
}

// match binds the variables of pattern to the parts of v, compares the rest, and
// reports whether the two may be equal.
func (f *frame) match(pattern *ast.Term, v value) bool {
	if isUndefined(v) {
		return false
	}
	if !f.isPattern(pattern) {
		wanted := f.term(pattern)
		f.compare(wanted, v)
		return mayEqual(wanted, v)
	}
	switch t := pattern.Value.(type) {
	case ast.Var:
		f.vars[t] = v
		return true
	case *ast.Array:
		v = f.sized(v.only(arrayShape))
		for i := range t.Len() {
			if !f.match(t.Elem(i), f.index(v, position(i))) {
				return false
			}
		}
		return true
	case ast.Object:
		v = f.sized(v.only(objectShape))
		return !t.Until(func(key, member *ast.Term) bool { return !f.match(member, f.index(v, f.term(key))) })
	default:
		f.refuseNode(t)
		return false
	}
}

// sized notes that the size of v matters, and returns v.
func (a *analyzer) sized(v value) value {
	keys := a.keys(v)
	a.compare(keys, keys)
	return v
}
