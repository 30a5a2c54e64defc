package analysis

import (
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/input"
)

// A call is one evaluation of the rules at a node.
type call struct {
	node        *ast.TreeNode
	scope, args string
}

type result struct {
	value value
	parts input.Parts
}

// once returns what evaluate gave the first time for key. Rego has no recursion,
// so this ends.
func (a *analyzer) once(key call, evaluate func() value) value {
	r, done := a.results[key]
	if !done {
		outer := a.parts
		a.parts = 0
		r.value = evaluate()
		r.parts, a.parts = a.parts, outer
		a.results[key] = r
	}
	a.parts |= r.parts
	return r.value
}

// children returns the documents within doc whose names key may be.
func (a *analyzer) children(doc document, key value, s *scope) value {
	if doc.node == nil {
		return nil
	}
	var nodes []*ast.TreeNode
	if name := key.constant(); name != nil && ast.IsScalar(name) {
		nodes = append(nodes, doc.node.Child(name))
	} else {
		a.compare(key, someScalar)
		for _, name := range childNames(doc.node) {
			if mayEqual(key, value{literal{name}}) {
				nodes = append(nodes, doc.node.Children[name])
			}
		}
	}
	var found []value
	for _, node := range nodes {
		switch {
		case node == nil:
		case len(node.Values) == 0:
			found = append(found, value{document{node}})
		default:
			found = append(found, a.document(node, s))
		}
	}
	return union(found...)
}

func childNames(node *ast.TreeNode) []ast.Value {
	return slices.SortedFunc(maps.Keys(node.Children), ast.Value.Compare)
}

// document evaluates all the rules at and below node, as OPA does for a package
// that is used as a value. A function is no part of a document.
func (a *analyzer) document(node *ast.TreeNode, s *scope) value {
	if node == nil {
		return a.objectOf(nil)
	}
	if len(node.Values) > 0 && len(node.Values[0].Head.Args) > 0 {
		return nil
	}
	return a.once(call{node: node, scope: s.key}, func() value {
		var entries []entry
		for _, name := range childNames(node) {
			entries = append(entries, entry{value{literal{name}}, a.document(node.Children[name], s)})
		}
		var single, members []value
		isSet := false
		for _, rule := range node.Values {
			keys, v := a.rule(rule, nil, s)
			isMulti := rule.Head.RuleKind() == ast.MultiValue
			switch {
			case !rule.Head.Ref().IsGround():
				if isMulti {
					v = a.setOf(v)
				}
				if len(keys) > 0 {
					entries = append(entries, entry{keys[0], a.nest(keys[1:], v)})
				}
			case isMulti:
				members, isSet = append(members, v), true
			default:
				single = append(single, v)
			}
		}
		switch {
		case isSet:
			return a.setOf(union(members...))
		case single != nil:
			return a.oneOf(single)
		}
		object := a.objectOf(entries)
		if len(node.Values) > 0 {
			a.allowConflict(object)
		}
		return object
	})
}

// oneOf describes a rule that has one value, from those of its definitions.
func (a *analyzer) oneOf(definitions []value) value {
	v := union(definitions...)
	if len(v) > 1 || len(definitions) > 1 {
		a.allowConflict(v)
	}
	return v
}

// nest returns objects within objects that hold v at keys.
func (a *analyzer) nest(keys []value, v value) value {
	for _, key := range slices.Backward(keys) {
		v = a.collection(objectShape, key, v)
	}
	return v
}

// function describes the result of the function at node.
func (a *analyzer) function(node *ast.TreeNode, args []value, s *scope) value {
	return a.once(call{node, s.key, a.fingerprint(args...)}, func() value {
		definitions := make([]value, len(node.Values))
		for i, rule := range node.Values {
			_, definitions[i] = a.rule(rule, args, s)
		}
		return a.oneOf(definitions)
	})
}

// rule describes what one definition gives, with its else branches: the keys that
// its head computes, and its value or, for a set, a member.
func (a *analyzer) rule(rule *ast.Rule, args []value, s *scope) (keys []value, v value) {
	for branch := rule; branch != nil; branch = branch.Else {
		f := a.newFrame(s)
		matches := true
		for i, param := range branch.Head.Args {
			matches = matches && f.match(param, args[i])
		}
		if !matches || !f.body(branch.Body) {
			continue
		}
		ref := branch.Head.Ref()
		keys = f.terms(ref[len(ref.GroundPrefix()):])
		if branch.Head.RuleKind() == ast.MultiValue {
			v = union(v, f.term(branch.Head.Key))
		} else {
			v = union(v, f.term(branch.Head.Value))
		}
	}
	return keys, v
}
