package specialize

import (
	"regexp"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/internal/schema"
)

// These built-ins cannot fail when all their arguments are strings.
var (
	textToText  = []string{"lower", "upper", "trim", "trim_space", "trim_left", "trim_right", "trim_prefix", "trim_suffix", "replace"}
	textToOther = []string{"count", "split", "contains", "startswith", "endswith", "regex.match"}
)

// mayFail is false if exprs only compare, count, and work on strings.
func (t *translator) mayFail(exprs ast.Body, e *env) bool {
	texts := ast.NewVarSet()
	isText := func(term *ast.Term) bool {
		name, _ := term.Value.(ast.Var)
		v := valueOf(term, e)
		if column, ok := v.(scalar); ok {
			return column.Kind() == schema.String && e.neverNull(&column.Operand)
		}
		_, isConstant := constantText(v)
		return isConstant || texts.Contains(name)
	}
	for _, expr := range exprs {
		if !expr.IsCall() || expr.With != nil || slices.ContainsFunc(expr.Operands(), mayRunRego) {
			return true
		}
		name, operands := expr.Operator().String(), expr.Operands()
		if expr.IsEquality() || orders[name] != 0 || name == ast.Member.Name {
			continue
		}
		if _, isRows := valueOf(expr.Operand(0), e).(rows); isRows && isCount(expr) {
			continue
		}
		if !slices.Contains(textToText, name) && !slices.Contains(textToOther, name) {
			return true
		}
		arity := ast.BuiltinMap[name].Decl.Arity()
		if slices.ContainsFunc(operands[:arity], func(arg *ast.Term) bool { return !isText(arg) }) {
			return true
		}
		if name == ast.RegexMatch.Name && !isPattern(valueOf(operands[0], e)) {
			return true
		}
		if result, ok := operands[len(operands)-1].Value.(ast.Var); ok && slices.Contains(textToText, name) {
			texts.Add(result)
		}
	}
	return false
}

// mayRunRego is false for a constant, a variable and a plain path into the input.
func mayRunRego(term *ast.Term) bool {
	switch v := term.Value.(type) {
	case ast.Var:
		return false
	case ast.Ref:
		return v.HasPrefix(ast.DefaultRootRef) || v.IsNested()
	default:
		return !ast.IsConstant(v)
	}
}

// valueOf returns the value of a constant or of a bound variable, or else nil.
func valueOf(term *ast.Term, e *env) value {
	if term == nil {
		return nil
	}
	if ast.IsConstant(term.Value) {
		return known{term.Value}
	}
	name, _ := term.Value.(ast.Var)
	v, _ := e.lookup(name)
	return v
}

func constantText(v value) (string, bool) {
	k, _ := v.(known)
	text, ok := k.Value.(ast.String)
	return string(text), ok
}

func isPattern(v value) bool {
	text, ok := constantText(v)
	_, err := regexp.Compile(text)
	return ok && err == nil
}
