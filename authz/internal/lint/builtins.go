package lint

import (
	"cmp"
	stdcontext "context"
	"errors"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// checkOperands reports the operands that builtin fails on, which turns a
// check into an error.
func (f *frame) checkOperands(builtin *ast.Builtin, args []*value) {
	name := cmp.Or(builtin.Infix, builtin.Name)
	for i, arg := range args {
		want := kindsOf(builtin.Decl.FuncArgs().Args[i])
		switch {
		case arg.path != "" && arg.kinds.neverEquals(want):
			f.fail("%s takes %s, but %s is %s", name, want, arg.path, arg.kinds)
			return
		case want&null == 0 && !strings.HasSuffix(name, "is_valid"):
			f.warnIfMayBeNull(name, arg)
		}
		if slices.Contains(failOnNullItems, name) {
			for _, item := range arg.items {
				f.warnIfMayBeNull(name, item)
			}
		}
	}
	if (name == "/" || name == "%") && args[1].is(ast.Number("0")) {
		f.warn([2]string{}, "this divides by zero, so it always fails")
	}
	f.warnIfParserFails(builtin, args)
}

var failOnNullItems = []string{"concat", "sum", "product", "time.clock", "time.date", "time.weekday", "time.format", "time.diff"}

func (f *frame) warnIfMayBeNull(builtin string, v *value) {
	if v.mayBeNull() {
		f.warn([2]string{v.nullable}, "%s may be null, and then %s fails; put %[1]s != null before this", v.path, builtin)
		f.findings[len(f.findings)-1].guard = guardBefore
	}
}

// A parser is a built-in that reads text in some format. It is cheap and has no
// side effects, so it can be tried at load.
type parser struct {
	// placeholder takes the place of an unknown operand of its kind, and is never
	// itself the cause of a failure.
	placeholder *value
	advice      string
}

var (
	onTimes = parser{&value{kinds: number, constant: ast.Number("0")}, `name a zone as in "Europe/Paris"`}
	onText  = parser{&value{kinds: text, constant: ast.String("")}, "a pattern has the syntax of Go's regexp"}

	parsers = map[string]parser{
		"time.parse_duration_ns": {advice: `write a duration as in "90m" or "168h"`},
		"time.parse_rfc3339_ns":  {advice: `write a time as in "2030-01-31T00:00:00Z"`},
		"time.parse_ns":          {advice: `the layout comes first, as in "2006-01-02"`},

		"time.clock": onTimes, "time.date": onTimes, "time.weekday": onTimes, "time.format": onTimes, "time.diff": onTimes,
		"regex.match": onText, "regex.split": onText, "regex.replace": onText,

		"net.cidr_contains": {placeholder: &value{kinds: text, constant: ast.String("0.0.0.0/0")}},
		"semver.compare":    {placeholder: &value{kinds: text, constant: ast.String("0.0.0")}},

		"to_number": {}, "units.parse": {}, "units.parse_bytes": {}, "json.unmarshal": {},
		"base64.decode": {}, "base64url.decode": {}, "hex.decode": {}, "urlquery.decode": {},
	}
)

// warnIfParserFails warns of a parser that fails on its constant operands.
func (f *frame) warnIfParserFails(builtin *ast.Builtin, args []*value) {
	p, ok := parsers[builtin.Name]
	if !ok {
		return
	}
	operands := p.operands(args, true)
	if operands == nil {
		return
	}
	err := topdown.GetBuiltin(builtin.Name)(topdown.BuiltinContext{Context: stdcontext.Background()}, operands, func(*ast.Term) error { return nil })
	// The compiler goes on to refuse an operand of the wrong type.
	if failure, ok := errors.AsType[*topdown.Error](err); ok && failure.Code == topdown.BuiltinErr {
		message := strings.TrimPrefix(failure.Message, builtin.Name+": ")
		if p.advice != "" {
			message += "; " + p.advice
		}
		f.warn([2]string{}, "%s always fails here: %s", builtin.Name, message)
	}
}

// operands returns a term for each of vs, or nil if one is unknown.
func (p parser) operands(vs []*value, outermost bool) []*ast.Term {
	var terms []*ast.Term
	for _, v := range vs {
		switch {
		case v.constant != nil:
			terms = append(terms, ast.NewTerm(v.constant))
		case p.placeholder != nil && v.kinds&^null == p.placeholder.kinds:
			terms = append(terms, ast.NewTerm(p.placeholder.constant))
		case outermost && v.kinds == array:
			items := p.operands(v.items, false)
			if items == nil {
				return nil
			}
			terms = append(terms, ast.ArrayTerm(items...))
		default:
			return nil
		}
	}
	return terms
}
