package lint

import (
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
)

// A frame is the state of one body being followed.
type frame struct {
	*checker
	context    context
	file       *file
	inFunction bool
	vars       map[ast.Var]*value
	// at is the current expression.
	at *ast.Location

	findings []finding
	// proven holds the paths that are not null if the body holds.
	proven []string
	// never means that some condition is sure to fail; maybe, that some may.
	never, maybe bool
}

func (f *frame) fail(format string, args ...any) {
	f.findings = append(f.findings, found(f.at, format, args...))
}

func (f *frame) warn(unless [2]string, format string, args ...any) {
	warning := found(f.at, format, args...).asWarning()
	warning.unless = unless
	f.findings = append(f.findings, warning)
}

// addCondition makes the condition part of the body.
func (f *frame) addCondition(condition *value) {
	for i, finding := range f.findings {
		if finding.guard == guardBefore && !slices.Contains(f.proven, finding.unless[0]) {
			f.findings[i].guard = guardMissed
		}
	}
	f.proven = append(f.proven, condition.ifTrue...)
	f.never = f.never || condition.is(ast.Boolean(false))
	f.maybe = f.maybe || !condition.is(ast.Boolean(true))
}

// unguardedFindings returns the findings that the body's own null tests do not answer.
// A test that comes before the body still may.
func (f *frame) unguardedFindings() []finding {
	left := dropGuarded(f.findings, f.proven)
	for i := range left {
		if left[i].guard == guardMissed {
			left[i].guard = guardBefore
		}
	}
	return left
}

// known returns v as it leaves the body, whose null tests then hold.
func (f *frame) known(v *value) *value {
	if !slices.Contains(f.proven, v.nullable) {
		return v
	}
	return v.with(func(v *value) { v.kinds, v.nullable = v.kinds&^null, "" })
}

// body follows each condition, and returns them as one.
func (f *frame) body(body ast.Body) *value {
	// Rego binds a variable before its use wherever x = y stands.
	var first, rest []*ast.Expr
	for _, expr := range body {
		if expr.IsEquality() && !expr.Negated && (isName(expr.Operand(0), expr.Operand(1)) || isName(expr.Operand(1), expr.Operand(0))) {
			first = append(first, expr)
		} else {
			rest = append(rest, expr)
		}
	}
	var doubtful []*value
	for _, expr := range append(first, rest...) {
		condition := f.expr(expr)
		if f.addCondition(condition); !condition.is(ast.Boolean(true)) {
			doubtful = append(doubtful, condition)
		}
	}
	whole := &value{kinds: boolean, ifTrue: distinct(f.proven)}
	switch {
	case f.never, !f.maybe:
		whole.constant = ast.Boolean(!f.never)
	case len(doubtful) == 1:
		whole.ifFalse = doubtful[0].ifFalse
	}
	return whole
}

func isName(name, term *ast.Term) bool {
	_, isVar := name.Value.(ast.Var)
	ref, isRef := term.Value.(ast.Ref)
	return isVar && isRef && ref.IsGround() && ast.RootDocumentNames.Contains(ref[0])
}

// nested follows a body within f's, of which given is known. run may bind
// variables first and read them after.
func (f *frame) nested(given []string, run func(inner *frame) *value) *value {
	inner := &frame{checker: f.checker, context: f.context, file: f.file, inFunction: f.inFunction, vars: maps.Clone(f.vars), at: f.at}
	v := run(inner)
	// A function may serve several models, and keep each one's fields behind a test.
	if !inner.never || !f.inFunction {
		f.findings = append(f.findings, dropGuarded(inner.unguardedFindings(), given)...)
	}
	return v
}

func (f *frame) nestedBody(given []string, body ast.Body) *value {
	return f.nested(given, func(inner *frame) *value { return inner.body(body) })
}

// expr describes whether expr holds, as a boolean.
func (f *frame) expr(expr *ast.Expr) *value {
	if expr.Location != nil {
		f.at = expr.Location
	}
	if len(expr.With) > 0 {
		return f.exprWith(expr)
	}
	condition := f.positive(expr)
	if expr.Negated {
		return negation(condition)
	}
	return condition
}

// exprWith keeps only the errors of an expression whose input is replaced:
// the paths in its null tests no longer mean what they do outside.
func (f *frame) exprWith(expr *ast.Expr) *value {
	for _, with := range expr.With {
		if target, ok := with.Target.Value.(ast.Ref); ok && target.HasPrefix(ast.InputRootRef) {
			if names := namesIn(target[1:]); len(names) == 0 || !isOnlyInModels(names[0]) {
				f.term(with.Target)
			}
		}
		if ref, ok := with.Value.Value.(ast.Ref); !ok || !ref.HasPrefix(ast.DefaultRootRef) || !f.isFunction(ref) {
			f.term(with.Value)
		}
	}
	outside, before := f.context, len(f.findings)
	f.context.open = true
	f.positive(expr)
	f.context = outside
	f.findings = append(f.findings[:before], slices.DeleteFunc(f.findings[before:], func(f finding) bool { return f.unless[0] != "" })...)
	return &value{kinds: boolean}
}

func isOnlyInModels(name string) bool {
	field := input.Root.Field(name)
	return field != nil && field.OnlyInModels
}

func (f *frame) isFunction(ref ast.Ref) bool {
	n, _ := f.document(ref)
	return n != nil && len(n.rules[0].Head.Args) > 0
}

func (f *frame) positive(expr *ast.Expr) *value {
	switch terms := expr.Terms.(type) {
	case *ast.Term:
		v := f.term(terms)
		condition := f.truth(v)
		if !mayBeUndefined(terms) {
			f.warnOfEmpty(v)
		}
		return condition
	case []*ast.Term:
		return f.statement(terms)
	case *ast.Not:
		return negation(f.nestedBody(nil, terms.Body))
	case *ast.LogicalAnd:
		return f.nestedBody(nil, slices.Concat(terms.Lhs, terms.Rhs))
	case *ast.LogicalOr:
		left := f.nestedBody(nil, terms.Lhs)
		right := f.nestedBody(left.ifFalse, terms.Rhs)
		return &value{kinds: boolean, ifTrue: provenByAll([]*value{left, right}), ifFalse: slices.Concat(left.ifFalse, right.ifFalse)}
	case *ast.Every:
		key, element := f.entries(f.term(terms.Domain))
		f.nested(nil, func(inner *frame) *value {
			if terms.Key != nil {
				inner.match(terms.Key, key)
			}
			inner.match(terms.Value, element)
			return inner.body(terms.Body)
		})
	}
	return &value{kinds: boolean}
}

// truth describes v standing alone as a condition, where all but false holds.
func (f *frame) truth(v *value) *value {
	switch {
	case v.mayBeNull() && v.kinds&boolean != 0:
		f.warn([2]string{v.nullable}, "%s may be null, and null counts as true; write %[1]s == true", v.path)
	case v.mayBeNull():
		f.warn([2]string{v.nullable}, "%s holds even when it is null; write %[1]s != null", v.path)
	case v.record != nil && v.nullable != "":
		f.warnOfMissing(v)
	}
	condition := &value{kinds: boolean, ifTrue: v.ifTrue, ifFalse: v.ifFalse}
	if v.constant != nil {
		condition.constant = ast.Boolean(!v.is(ast.Boolean(false)))
	}
	return condition
}

// mayBeUndefined reports whether term, as a condition, can be a test that a
// helper has a value or that a list has an entry.
func mayBeUndefined(term *ast.Term) bool {
	if ref, ok := term.Value.(ast.Ref); ok {
		_, named := ref[0].Value.(ast.Var)
		return !named || ref.HasPrefix(ast.DefaultRootRef) || isIteration(term)
	}
	_, named := term.Value.(ast.Var)
	return !named
}

var emptyValues = map[kinds]string{number: "0", text: `""`, array: "[]"}

// warnOfEmpty is for a condition that other languages would take for false when empty.
func (f *frame) warnOfEmpty(v *value) {
	switch empty := emptyValues[v.kinds&^null]; {
	case v.path == "" || empty == "":
	case v.kinds == array:
		f.warn([2]string{}, "%s holds even when it is empty; write count(%[1]s) > 0, or == 0", v.path)
	default:
		f.warn([2]string{}, "%s holds even when it is %s; write %[1]s != %[2]s, or == %[2]s", v.path, empty)
	}
}

func (f *frame) warnOfMissing(v *value) {
	name := "<field>"
	if def := v.record.def; def != nil && def.Key != nil {
		name = def.Key.Name
	}
	f.warn([2]string{}, "%s is never null: a missing one is a record of nulls; compare %s with null", v.path, v.pathTo(name))
}

func negation(v *value) *value {
	out := &value{kinds: boolean, ifTrue: v.ifFalse, ifFalse: v.ifTrue}
	if b, ok := v.constant.(ast.Boolean); ok {
		out.constant = !b
	}
	return out
}

// unify follows a = b, which binds the side that has free variables.
func (f *frame) unify(a, b *ast.Term) *value {
	if !f.isPattern(a) {
		a, b = b, a
	}
	if !f.isPattern(a) {
		return f.equal(f.term(b), f.term(a))
	}
	v := f.term(b)
	condition := f.match(a, v)
	if v.constant == nil && (v.path == "" || isIteration(b)) {
		// The value may be undefined, or one of no entries.
		return condition.with(func(c *value) {
			if c.is(ast.Boolean(true)) {
				c.constant = nil
			}
		})
	}
	return condition
}

func isIteration(term *ast.Term) bool {
	ref, ok := term.Value.(ast.Ref)
	return ok && len(namesIn(ref[1:])) < len(ref)-1
}

func (f *frame) isPattern(term *ast.Term) bool {
	switch t := term.Value.(type) {
	case ast.Var:
		return f.vars[t] == nil && !ast.RootDocumentNames.Contains(term)
	case *ast.Array:
		return t.Until(f.isPattern)
	case ast.Object:
		return t.Until(func(_, v *ast.Term) bool { return f.isPattern(v) })
	}
	return false
}

// match binds the free variables of pattern to the parts of v.
func (f *frame) match(pattern *ast.Term, v *value) *value {
	if !f.isPattern(pattern) {
		want := f.term(pattern)
		// Functions are told apart by their parameters, so a clash is no mistake.
		if want.kinds&v.kinds == 0 {
			return constantBool(false)
		}
		return f.equal(want.with(func(w *value) { w.kinds |= v.kinds }), v)
	}
	switch t := pattern.Value.(type) {
	case ast.Var:
		f.vars[t] = v
		return constantBool(true)
	case *ast.Array:
		if v.kinds&array == 0 {
			return constantBool(false)
		}
		for i := range t.Len() {
			f.match(t.Elem(i), f.lookUp(v, &value{kinds: number, constant: ast.IntNumberTerm(i).Value}))
		}
	case ast.Object:
		if v.kinds&object == 0 {
			return constantBool(false)
		}
		t.Foreach(func(key, part *ast.Term) { f.match(part, f.lookUp(v, f.term(key))) })
	}
	return &value{kinds: boolean}
}
