package analysis

import (
	"context"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
	"github.com/open-policy-agent/opa/v1/types"

	"github.com/regent-auth/regent/internal/input"
)

// builtin describes the result of a built-in, and notes what it reads. One that
// has no case here reads all of its operands, so a new one is safe from the start.
func (a *analyzer) builtin(b *ast.Builtin, args []value) value {
	switch {
	case b.Name == ast.NowNanos.Name:
		a.parts |= input.Now
	case b.Nondeterministic:
		a.parts |= input.Object
	}
	if result, ok := a.compute(b, args); ok {
		return result
	}
	switch b.Name {
	case "is_null", "is_boolean", "is_number", "is_string", "is_array", "is_set", "is_object", "type_name", "trace":
		return someScalar
	case "equal", "neq":
		a.compare(args[0], args[1])
		return someScalar
	case "lt", "gte":
		a.order(args[0], zeroForOne(args[1]))
		return someScalar
	case "gt", "lte":
		a.order(zeroForOne(args[0]), args[1])
		return someScalar
	case "internal.member_2":
		a.compare(args[0], a.members(args[1]))
		return someScalar
	case "internal.member_3":
		a.compare(args[1], a.index(args[2], args[0]))
		return someScalar
	case "count":
		a.readAll(args[0].only(scalarShape), noRelation)
		return a.derive(derived{from: a.keys(args[0]), isCount: true})
	}
	if result, ok := a.collectionBuiltin(b.Name, args); ok {
		return result
	}
	if result, ok := a.objectBuiltin(b.Name, args); ok {
		return result
	}
	return a.otherBuiltin(b, args)
}

// zeroForOne lets `count(x) >= 1` and its like pass as the tests for zero that they are.
func zeroForOne(v value) value {
	if v.constant() == ast.Value(ast.Number("1")) {
		return value{zero}
	}
	return v
}

func (a *analyzer) collectionBuiltin(name string, args []value) (value, bool) {
	switch name {
	case "or":
		return a.setOf(a.members(union(args...))), true
	case "and":
		a.compare(a.members(args[0]), a.members(args[1]))
		return a.setOf(a.members(args[0])), true
	case "minus":
		left, right := args[0].only(setShape), args[1].only(setShape)
		a.readAll(union(args...).only(scalarShape), noRelation)
		if isUndefined(left) {
			return someScalar, true
		}
		a.compare(a.members(left), a.members(right))
		return union(someScalar, a.setOf(a.members(left))), true
	case "union":
		return a.setOf(a.members(a.members(args[0]))), true
	case "intersection":
		members := a.members(a.members(args[0]))
		a.compare(members, members)
		return a.setOf(members), true
	case "max", "min":
		members := a.members(args[0])
		a.order(members, members)
		return members, true
	case "sort":
		members := a.members(args[0])
		a.order(members, members)
		return a.arrayFrom(args[0], members), true
	case "array.concat":
		left, isLeftTuple := a.elements(args[0])
		right, isRightTuple := a.elements(args[1])
		if isLeftTuple && isRightTuple {
			return a.tuple(slices.Concat(left, right)), true
		}
		return a.arrayFrom(union(args...), a.members(union(args...))), true
	case "array.reverse":
		return a.arrayFrom(args[0], a.members(args[0])), true
	case "array.slice":
		a.readAll(union(args[1:]...), noRelation)
		return a.arrayFrom(a.sized(args[0]), a.members(args[0])), true
	case "array.flatten":
		members := a.members(args[0])
		inner := members.only(arrayShape)
		return a.arrayFrom(union(args[0], inner), union(members, a.members(inner))), true
	}
	return nil, false
}

// arrayFrom returns an array of member whose length depends on the size of source.
func (a *analyzer) arrayFrom(source, member value) value {
	return a.collection(arrayShape, a.derive(derived{from: a.keys(source), isCount: true, isPosition: true}), member)
}

// elements returns those of v, if it is an array whose length is known.
func (a *analyzer) elements(v value) (elements []value, ok bool) {
	if len(v) != 1 || shapeOf(v[0]) != arrayShape {
		return nil, false
	}
	if c, isComposite := v[0].(*composite); isComposite && !c.isTuple {
		return nil, false
	}
	for _, e := range a.entries(v[0]) {
		elements = append(elements, e.member)
	}
	return elements, true
}

// orderless are the built-ins to which neither the order of a list nor its repeats matter.
var orderless = []string{"strings.any_prefix_match", "strings.any_suffix_match", "net.cidr_merge", "graph.reachable"}

func (a *analyzer) otherBuiltin(b *ast.Builtin, args []value) value {
	_, makesText := unnamed(b.Decl.Result()).(types.String)
	var texts []value
	for i, arg := range args {
		if slices.Contains(orderless, b.Name) && !slices.ContainsFunc(arg, func(f form) bool { return !isList(f) }) {
			arg = a.members(arg)
		}
		d := noRelation
		if mayHoldObject(b.Decl.FuncArgs().Arg(i)) {
			d = everyRow
		}
		if makesText {
			texts = append(texts, a.derive(derived{from: arg, depth: d}))
		} else {
			a.readAll(arg, d)
		}
	}
	return union(append(texts, a.ofType(b.Decl.Result()))...)
}

func unnamed(t types.Type) types.Type {
	if named, ok := t.(*types.NamedType); ok {
		return named.Type
	}
	return t
}

func mayHoldObject(t types.Type) bool {
	switch t := unnamed(t).(type) {
	case types.Null, types.Boolean, types.Number, types.String:
		return false
	case *types.Set:
		return mayHoldObject(t.Of())
	case *types.Array:
		return mayHoldObject(types.Values(t))
	case types.Any:
		return len(t) == 0 || slices.ContainsFunc(t, mayHoldObject)
	default:
		return true
	}
}

// ofType describes a built-in's result by its declared type.
func (a *analyzer) ofType(t types.Type) value {
	switch t := unnamed(t).(type) {
	case types.Null, types.Boolean, types.Number, types.String:
		return someScalar
	case *types.Set:
		return a.setOf(a.ofType(t.Of()))
	case *types.Array:
		return a.collection(arrayShape, someScalar, a.ofType(types.Values(t)))
	case *types.Object:
		return a.collection(objectShape, a.ofType(types.Keys(t)), someValue)
	default:
		return someValue
	}
}

// computable are the cheap built-ins with which rules pick a permission, or build
// the name or the path of a field.
var computable = []string{
	"equal", "neq", "internal.member_2", "startswith", "endswith",
	"concat", "sprintf", "split", "lower", "upper", "replace", "trim", "trim_prefix", "trim_suffix", "trim_space", "substring",
	"array.concat", "array.reverse", "array.slice", "object.union", "json.unmarshal", "yaml.unmarshal", "graph.reachable",
}

// maxComputed bounds the combinations of operands that one call is computed for.
const maxComputed = 256

// compute runs a built-in on each combination of operands, if all are literals.
func (a *analyzer) compute(b *ast.Builtin, args []value) (value, bool) {
	if !slices.Contains(computable, b.Name) {
		return nil, false
	}
	combinations := [][]*ast.Term{nil}
	for _, arg := range args {
		var longer [][]*ast.Term
		for _, f := range arg {
			known, ok := f.(literal)
			if !ok || len(arg)*len(combinations) > maxComputed {
				return nil, false
			}
			for _, operands := range combinations {
				longer = append(longer, append(slices.Clip(operands), ast.NewTerm(known.Value)))
			}
		}
		combinations = longer
	}
	var results []value
	for _, operands := range combinations {
		// Where it fails, so does the check, and nothing after it runs.
		_ = topdown.GetBuiltin(b.Name)(topdown.BuiltinContext{Context: context.Background()}, operands, func(result *ast.Term) error {
			results = append(results, a.computed(result.Value))
			return nil
		})
	}
	return union(results...), true
}
