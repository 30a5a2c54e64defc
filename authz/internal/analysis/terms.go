package analysis

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

func (f *frame) terms(terms []*ast.Term) []value {
	values := make([]value, len(terms))
	for i, term := range terms {
		values[i] = f.term(term)
	}
	return values
}

func (f *frame) term(term *ast.Term) value {
	switch t := term.Value.(type) {
	case ast.Null, ast.Boolean, ast.Number, ast.String:
		return value{literal{t}}
	case ast.Var:
		return f.ref(ast.Ref{term})
	case ast.Ref:
		return f.ref(t)
	case *ast.Array, ast.Set, ast.Object:
		if ast.IsConstant(t) {
			return value{literal{t}}
		}
		return f.writtenOut(t)
	case *ast.ArrayComprehension:
		return f.comprehension(term, t.Body, func(inner *frame) value {
			element := inner.term(t.Term)
			return f.collection(arrayShape, f.derive(derived{from: inner.iterated, isCount: true, isPosition: true}), element)
		}, arrayShape)
	case *ast.SetComprehension:
		return f.comprehension(term, t.Body, func(inner *frame) value { return f.setOf(inner.term(t.Term)) }, setShape)
	case *ast.ObjectComprehension:
		return f.comprehension(term, t.Body, func(inner *frame) value {
			key, member := inner.term(t.Key), inner.term(t.Value)
			return f.collection(objectShape, key, f.oneOf([]value{member}))
		}, objectShape)
	default:
		f.refuseNode(t)
		return nil
	}
}

// writtenOut describes an array, a set or an object that holds variables.
func (f *frame) writtenOut(v ast.Value) value {
	var terms []*ast.Term
	switch v := v.(type) {
	case *ast.Array:
		v.Foreach(func(element *ast.Term) { terms = append(terms, element) })
	case ast.Set:
		terms = v.Slice()
	case ast.Object:
		v.Foreach(func(key, member *ast.Term) { terms = append(terms, key, member) })
	}
	parts := f.terms(terms)
	if slices.ContainsFunc(parts, isUndefined) {
		return nil
	}
	constants, isConstant := constantTerms(parts)
	switch v.(type) {
	case *ast.Array:
		if isConstant {
			return f.computed(ast.NewArray(constants...))
		}
		return f.tuple(parts)
	case ast.Set:
		if isConstant {
			return f.computed(ast.NewSet(constants...))
		}
		return f.setOf(union(parts...))
	default:
		var entries []entry
		for pair := range slices.Chunk(parts, 2) {
			entries = append(entries, entry{pair[0], pair[1]})
		}
		return f.objectOf(entries)
	}
}

func constantTerms(values []value) ([]*ast.Term, bool) {
	terms := make([]*ast.Term, len(values))
	for i, v := range values {
		if v.constant() == nil {
			return nil, false
		}
		terms[i] = ast.NewTerm(v.constant())
	}
	return terms, true
}

func (f *frame) comprehension(term *ast.Term, body ast.Body, collect func(*frame) value, s shape) value {
	if f.compiler.ComprehensionIndex(term) != nil {
		// OPA runs this body once for all values of the variables from outside it.
		f.newFrame(f.scope).body(body)
	}
	inner := f.nested()
	if !inner.body(body) {
		return f.collection(s, nil, nil)
	}
	return collect(inner)
}

func (f *frame) ref(ref ast.Ref) value {
	v := f.root(ref)
	for i, key := range ref[1:] {
		if isUndefined(v) {
			return nil
		}
		if !f.isPattern(key) {
			v = f.child(v, f.term(key))
			continue
		}
		var documents, others value
		for _, owner := range v {
			if _, ok := owner.(document); ok {
				documents = append(documents, owner)
			} else {
				others = append(others, owner)
			}
		}
		keys, members := f.iterate(others)
		if documents != nil {
			keys, members = union(keys, someScalar), union(members, f.child(documents, someScalar))
		}
		if name, ok := key.Value.(ast.Var); ok && i == len(ref)-2 && documents == nil && others.isTracked() {
			f.loops[name] = loop{owner: others}
		}
		f.iterated = union(f.iterated, keys)
		if !f.match(key, keys) {
			return nil
		}
		v = members
	}
	evaluated := make([]value, len(v))
	for i, one := range v {
		evaluated[i] = value{one}
		if doc, ok := one.(document); ok {
			evaluated[i] = f.document(doc.node, f.scope)
		}
	}
	return union(evaluated...)
}

// root describes the first term of ref.
func (f *frame) root(ref ast.Ref) value {
	name, isVar := ref[0].Value.(ast.Var)
	bound, isBound := f.vars[name]
	switch {
	case !isVar:
		return f.term(ref[0])
	case name == "input":
		f.parts |= partsOf(ref)
		return f.scope.input
	case name == "data":
		return f.scope.data
	case isBound:
		return bound
	case f.isFragment:
		return someValue
	default:
		f.refuse(f.at, "Regent cannot tell which value a variable has here; assign it first, with :=")
		return nil
	}
}

// child describes v[key], where v may be a document.
func (f *frame) child(v, key value) value {
	found := make([]value, len(v))
	for i, owner := range v {
		if doc, ok := owner.(document); ok {
			found[i] = f.children(doc, key, f.scope)
		} else {
			found[i] = f.index(value{owner}, key)
		}
	}
	return union(found...)
}
