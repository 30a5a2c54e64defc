package lint

import (
	"github.com/open-policy-agent/opa/v1/ast"
)

func (f *frame) term(term *ast.Term) *value {
	switch t := term.Value.(type) {
	case ast.Null:
		return &value{kinds: null, constant: t}
	case ast.Boolean:
		return constantBool(bool(t))
	case ast.Number:
		return &value{kinds: number, constant: t}
	case ast.String:
		at := term.Location
		if at == nil {
			at = f.at
		}
		return &value{kinds: text, constant: t, literals: []literal{{text: string(t), at: at}}}
	case *ast.TemplateString:
		for _, part := range t.Parts {
			if expr, ok := part.(*ast.Expr); ok {
				f.interpolated(expr)
			}
		}
		return anyText
	case ast.Var:
		if term.Equal(ast.InputRootDocument) {
			return f.input(f.context, f.file.scope)
		}
		if f.vars[t] == nil {
			f.vars[t] = unknown
		}
		return f.vars[t]
	case ast.Ref:
		return f.ref(t)
	case ast.Call:
		return f.call(t[0], f.terms(t[1:]))
	case *ast.Array:
		var items []*value
		t.Foreach(func(item *ast.Term) { items = append(items, f.term(item)) })
		return literalCollection(array, items)
	case ast.Set:
		return literalCollection(set, f.terms(t.Slice()))
	case ast.Object:
		return f.object(t)
	case *ast.ArrayComprehension:
		return f.comprehension(array, nil, t.Term, t.Body)
	case *ast.SetComprehension:
		return f.comprehension(set, nil, t.Term, t.Body)
	case *ast.ObjectComprehension:
		return f.comprehension(object, t.Key, t.Value, t.Body)
	}
	return unknown
}

func (f *frame) terms(terms []*ast.Term) []*value {
	values := make([]*value, len(terms))
	for i, term := range terms {
		values[i] = f.term(term)
	}
	return values
}

func (f *frame) interpolated(expr *ast.Expr) *value {
	switch terms := expr.Terms.(type) {
	case *ast.Term:
		return f.term(terms)
	case []*ast.Term:
		return f.call(terms[0], f.terms(terms[1:]))
	}
	return f.expr(expr)
}

func literalCollection(k kinds, items []*value) *value {
	v := collectionOf(k, anyNumber, either(items...))
	v.items = items
	return v
}

func (f *frame) object(o ast.Object) *value {
	var keys, values []*value
	fields := map[string]*value{}
	o.Foreach(func(k, v *ast.Term) {
		keys, values = append(keys, f.term(k)), append(values, f.term(v))
		if name, ok := k.Value.(ast.String); ok {
			fields[string(name)] = values[len(values)-1]
		}
	})
	v := collectionOf(object, either(keys...), either(values...))
	if len(fields) == len(keys) {
		v.fields = fields
	}
	return v
}

func (f *frame) comprehension(k kinds, key, element *ast.Term, body ast.Body) *value {
	return f.nested(nil, func(inner *frame) *value {
		inner.body(body)
		keys := anyNumber
		if key != nil {
			keys = either(inner.term(key)).withLooseLiterals()
		}
		// The body may pass over some of the literals that it ranges over.
		return collectionOf(k, keys, either(inner.known(inner.term(element))).withLooseLiterals())
	})
}

func (f *frame) ref(ref ast.Ref) *value {
	v, keys := unknown, ref[1:]
	if ref.HasPrefix(ast.DefaultRootRef) {
		var n *node
		n, keys = f.document(ref)
		if n != nil {
			v = f.rules(n, nil)
		}
	} else {
		v = f.term(ref[0])
	}
	for _, key := range keys {
		if f.isPattern(key) {
			var each *value
			each, v = f.entries(v)
			f.match(key, each)
		} else {
			v = f.lookUp(v, f.term(key))
		}
	}
	return v
}

// entries describes the keys and elements that ranging over v yields.
func (f *frame) entries(v *value) (key, element *value) {
	switch {
	case v.element != nil:
		return v.key, v.element
	case v.kinds&collection == 0 && v.path != "":
		f.fail("%s is %s, which has no elements", v.path, v.kinds)
	}
	return unknown, unknown
}

// lookUp describes v[key].
func (f *frame) lookUp(v, key *value) *value {
	name, named := key.constant.(ast.String)
	switch {
	case v.record != nil && named:
		return f.fieldOf(v, string(name))
	case v.path != "" && v.kinds == array && key.kinds == text && v.element != nil && v.element.record != nil:
		f.fail("%s is a list, which has no fields; range over it: some item in %[1]s", v.path)
		return unknown
	case v.path != "" && v.kinds == array && key.kinds == text:
		f.fail("%s is a list, so a string is no key of it; write %s in %[1]s", v.path, key.label())
		return unknown
	case v.path != "" && v.kinds == array && key.record != nil && key.kinds == object && v.element != nil:
		f.fail("%s is a list, so a record is no key of it; %s", v.path, compareByKey(v.element, key))
		return unknown
	case v.path != "" && v.kinds&collection == 0:
		f.fail("%s is %s, which has no fields", v.path, v.kinds)
		return unknown
	case v.record != nil:
		for _, lit := range key.literals {
			if !lit.loose {
				f.fieldOf(v, lit.text)
			}
		}
	case named && v.fields[string(name)] != nil:
		return v.fields[string(name)]
	case v.element != nil:
		if n, ok := key.constant.(ast.Number); ok && v.kinds == array {
			if i, ok := n.Int(); ok && 0 <= i && i < len(v.items) {
				return v.items[i]
			}
		}
		f.sameShape(key, v.key)
		if f.checkNames(key, v.key); key.constant != nil && v.path == "" {
			return v.element.withLooseLiterals()
		}
		return v.element
	}
	return unknown
}

func (f *frame) fieldOf(v *value, name string) *value {
	field, refusal := f.field(v, name)
	switch {
	case refusal != "":
		f.fail("%s", refusal)
	case field == nil:
		f.fail("%s", f.noSuchField(v, name))
	default:
		return field
	}
	return unknown
}

// label names v in a message.
func (v *value) label() string {
	switch {
	case v.path != "":
		return v.path
	case v.constant != nil:
		return v.constant.String()
	case len(v.literals) > 0:
		return ast.String(v.literals[0].text).String()
	}
	return "the other value"
}
