package interpret

import (
	"fmt"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Needs follows the object through the rules behind ref. It may find more than
// they read, but never less: a relation left out would be undefined, and would
// switch a deny rule off.
func (p *Policies) Needs(ref ast.Ref, shape Shape) *Needs {
	if shape.Object == nil {
		return nil
	}
	root := newNeeds(shape.Object)
	f := follower{compiler: p.Compiler, names: shape.Names, done: map[visit]traces{}, object: traces{{root, asRecord}: true}}
	f.frame().ref(ref)
	return root
}

type follower struct {
	compiler *ast.Compiler
	names    ast.Object
	// object is input.obj, which `with` may replace.
	object traces
	done   map[visit]traces
}

type visit struct {
	rule  *ast.Rule
	given string
}

// A frame holds what the variables of one rule may be.
type frame struct {
	*follower
	vars   map[ast.Var]traces
	consts map[ast.Var]*ast.Term
}

func (f *follower) frame() frame { return frame{f, map[ast.Var]traces{}, map[ast.Var]*ast.Term{}} }

// rule returns the traces of a rule's value. Rego has no recursion, so it ends.
func (f *follower) rule(rule *ast.Rule, args []traces) traces {
	key := visit{rule, fmt.Sprint(f.object, args)} // Maps print in key order.
	if out, ok := f.done[key]; ok {
		return out
	}
	out := traces{}
	for branch := rule; branch != nil; branch = branch.Else {
		fr := f.frame()
		for i, param := range branch.Head.Args[:min(len(args), len(branch.Head.Args))] {
			fr.assign(param, args[i])
		}
		fr.body(branch.Body)
		head := fr.terms(append([]*ast.Term{branch.Head.Key, branch.Head.Value}, branch.Head.Ref()[1:]...))
		if branch.Head.Key != nil || !branch.Head.Ref().IsGround() {
			head = head.within()
		}
		out.add(head)
	}
	f.done[key] = out
	return out
}

func (fr frame) body(body ast.Body) {
	for _, expr := range body {
		object := fr.object
		for _, with := range expr.With {
			fr.object = fr.term(with.Value).parts().add(fr.object)
		}
		fr.expr(expr)
		fr.object = object
	}
}

func (fr frame) expr(expr *ast.Expr) {
	switch x := expr.Terms.(type) {
	case *ast.Term:
		fr.term(x)
	case []*ast.Term:
		if expr.IsEquality() {
			fr.unify(x[1], x[2])
			fr.unify(x[2], x[1])
		} else {
			fr.call(expr.Operator(), expr.Operands())
		}
	case *ast.Every:
		members := fr.term(x.Domain).at("")
		fr.assign(x.Key, members)
		fr.assign(x.Value, members)
		fr.body(x.Body)
	case *ast.Not:
		fr.body(x.Body)
	case *ast.LogicalAnd:
		fr.body(slices.Concat(x.Lhs, x.Rhs))
	case *ast.LogicalOr:
		fr.body(slices.Concat(x.Lhs, x.Rhs))
	}
}

func (fr frame) unify(pattern, term *ast.Term) {
	fr.assign(pattern, fr.term(term))
	name, isVar := pattern.Value.(ast.Var)
	if ref, _ := term.Value.(ast.Ref); isVar && len(ref) == 2 && NamesPermission(ref) && name.IsGenerated() {
		fr.consts[name] = fr.names.Get(ref[1])
	}
}

func (fr frame) assign(pattern *ast.Term, ts traces) {
	if pattern == nil || len(ts) == 0 {
		return
	}
	switch pattern.Value.(type) {
	case ast.Var:
	case *ast.Array, ast.Object:
		ts = ts.at("").parts().add(ts.parts())
	default:
		return
	}
	for name := range pattern.Vars() {
		fr.vars[name] = maps.Clone(ts).add(fr.vars[name])
	}
}

func (fr frame) call(operator ast.Ref, operands []*ast.Term) {
	arity := min(max(fr.compiler.GetArity(operator), 0), len(operands))
	args := make([]traces, arity)
	for i := range args {
		args[i] = fr.term(operands[i])
	}
	out := traces{}
	if operator.HasPrefix(ast.DefaultRootRef) {
		for _, rule := range fr.compiler.GetRulesExact(operator) {
			out.add(fr.rule(rule, args))
		}
	} else if !isComparison(operator.String()) {
		out = builtinResult(args, operands[:arity])
	}
	for _, result := range operands[arity:] {
		fr.assign(result, out)
	}
}

func isComparison(name string) bool { return name == ast.Equal.Name || name == ast.NotEqual.Name }

// builtinResult supposes that a built-in reads all of a record that it is
// given, and goes on by any string among its operands, as object.get does.
func builtinResult(args []traces, operands []*ast.Term) traces {
	given := traces{}
	for _, arg := range args {
		given.add(arg)
	}
	out := given.at("").add(given).parts()
	for _, operand := range operands {
		ast.WalkTerms(operand, func(term *ast.Term) bool {
			if key, ok := term.Value.(ast.String); ok && key != "" {
				out.add(out.at(string(key)).parts())
			}
			return false
		})
	}
	return out
}

func (fr frame) terms(terms []*ast.Term) traces {
	out := traces{}
	for _, term := range terms {
		if term != nil {
			out.add(fr.term(term))
		}
	}
	return out
}

func (fr frame) term(term *ast.Term) traces {
	var members []*ast.Term
	collect := func(member *ast.Term) { members = append(members, member) }
	switch v := term.Value.(type) {
	case ast.Var:
		return fr.ref(ast.Ref{term})
	case ast.Ref:
		return fr.ref(v)
	case *ast.Array:
		v.Foreach(collect)
	case ast.Set:
		v.Foreach(collect)
	case ast.Object:
		v.Foreach(func(key, value *ast.Term) { members = append(members, key, value) })
	case *ast.ArrayComprehension:
		fr.body(v.Body)
		collect(v.Term)
	case *ast.SetComprehension:
		fr.body(v.Body)
		collect(v.Term)
	case *ast.ObjectComprehension:
		fr.body(v.Body)
		members = append(members, v.Key, v.Value)
	}
	return fr.terms(members).within()
}

func (fr frame) ref(ref ast.Ref) traces {
	switch name, _ := ref[0].Value.(ast.Var); {
	case name == "data":
		return fr.rules(ref)
	case name != "input":
		return fr.walk(fr.vars[name], ref[1:])
	case len(ref) == 1 || !ref[1].IsGround():
		return fr.walk(fr.object.within(), ref[1:])
	case ref[1].Value.Compare(ast.String("obj")) == 0:
		return fr.walk(fr.object, ref[2:]) //nolint:gosec // The case above took a ref of one term.
	default:
		return nil
	}
}

func (fr frame) rules(ref ast.Ref) traces {
	// data.rules[input.app][input.model] reaches one package, not all of them.
	ref = slices.Clone(ref)
	for i, key := range ref {
		if name, ok := key.Value.(ast.Var); ok && fr.consts[name] != nil {
			ref[i] = fr.consts[name]
		}
	}
	out := traces{}
	for _, rule := range fr.compiler.GetRulesDynamicWithOpts(ref, ast.RulesOptions{}) {
		value := fr.rule(rule, nil)
		if depth := len(rule.Ref().GroundPrefix()); depth <= len(ref) {
			out.add(fr.walk(value, ref[depth:]))
		} else {
			out.add(value.within())
		}
	}
	return out
}

func (fr frame) walk(ts traces, keys []*ast.Term) traces {
	for _, key := range keys {
		name, _ := key.Value.(ast.String)
		members := traces{}
		for t := range ts {
			if t.as == asWithin {
				members[t] = true
			}
		}
		fr.assign(key, members.parts()) // The keys of a set are its members.
		ts = ts.at(string(name))
	}
	return ts
}
