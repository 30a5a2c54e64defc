package lint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/source"
)

// An outcome is what comes of one branch of a rule, for some arguments.
type outcome struct {
	value    *value
	findings []finding
	// never and always mean that the body is sure to fail, or to hold.
	never, always bool
	// ifFails are the paths that are not null if the body fails.
	ifFails []string
}

type branchKey struct {
	rule *ast.Rule
	context
	args string
}

// maxVisits bounds how many sets of arguments one function is followed with
// for one package, since calls within calls can multiply.
const maxVisits = 200

// branch follows one body of a rule. Without args, a function's are anything.
func (c *checker) branch(rule *ast.Rule, ctx context, args []*value) *outcome {
	key := branchKey{rule, ctx, c.fingerprint(args)}
	if out := c.branches[key]; out != nil {
		return out
	}
	if c.running[rule] { // The compiler goes on to refuse recursion.
		return &outcome{value: unknown}
	}
	visit := branchKey{rule: rule, context: ctx}
	if c.visits[visit]++; c.visits[visit] > maxVisits && args != nil {
		return c.branch(rule, ctx, nil)
	}
	c.running[rule] = true
	defer delete(c.running, rule)

	f := &frame{
		checker: c, context: ctx, file: c.byRule[rule], inFunction: len(rule.Head.Args) > 0,
		vars: map[ast.Var]*value{}, at: rule.Location,
	}
	for i, param := range rule.Head.Args {
		arg := unknown
		if i < len(args) {
			arg = args[i]
		}
		f.addCondition(f.match(param, arg))
	}
	whole := f.body(rule.Body)

	f.at = rule.Location
	for _, key := range rule.Head.Ref()[1:] {
		f.term(key)
	}
	head := rule.Head.Value
	if rule.Head.RuleKind() == ast.MultiValue {
		head = rule.Head.Key
	}
	v := f.known(f.term(head)).with(func(v *value) { v.ifTrue = distinct(slices.Concat(v.ifTrue, f.proven)) })
	out := &outcome{value: v, findings: f.unguardedFindings(), never: f.never, always: !f.maybe && !f.never, ifFails: whole.ifFalse}
	c.branches[key] = out
	return out
}

func (c *checker) fingerprint(args []*value) string {
	var b strings.Builder
	for _, arg := range args {
		if arg.record != nil && arg.path != "" {
			fmt.Fprintf(&b, "%s %s %p %p,", arg.path, arg.nullable, arg.record.def, arg.record.fixed)
			continue
		}
		if c.ids[arg] == 0 {
			c.ids[arg] = len(c.ids) + 1
		}
		fmt.Fprintf(&b, "%d,", c.ids[arg])
	}
	return b.String()
}

var builtinUser = ast.MustParseRef("data.regent.user")

// document follows a reference into data as far as a rule, and returns the
// rule's node with the keys that are left. It returns nil if it cannot tell.
func (f *frame) document(ref ast.Ref) (*node, ast.Ref) {
	n := f.data
	for i, name := range namesIn(ref[1:]) {
		next := n.children[name]
		switch {
		case n.mocked:
			return nil, ref[i+1:]
		case next == nil && ref[:i+1].Equal(builtinUser) && f.user.record.fixed.fields[name] != nil:
			f.fail("%v does not exist; did you mean input.user.%s?", ref[:i+2], name)
			return nil, nil
		case next == nil:
			f.fail("%v does not exist; %s", ref[:i+2], source.Suggest(name, n.childNames()))
			return nil, nil
		case next.rules != nil:
			return next, ref[i+2:]
		}
		n = next
	}
	return nil, ref[1+len(namesIn(ref[1:])):]
}

// rules describes the document or function that n's rules define together.
func (f *frame) rules(n *node, args []*value) *value {
	if n.mocked || f.byRule[n.rules[0]].scope == nil {
		return unknown
	}
	var values, truthy []*value
	var ifFalse []string
	var sure, nested bool
	for _, rule := range n.rules {
		home := f.byRule[rule]
		if home.builtin && !f.file.builtin && len(args) == 0 {
			return unknown
		}
		nested = nested || len(headPath(rule)) < len(rule.Head.Ref())
		var given []string
		for branch := rule; branch != nil; branch = branch.Else {
			out := f.branch(branch, f.context, args)
			if out.never {
				continue
			}
			if !home.builtin {
				f.inherit(dropGuarded(out.findings, given), len(args) > 0 || home.scope != f.file.scope)
			}
			values = append(values, out.value)
			if !out.value.is(ast.Boolean(false)) {
				truthy = append(truthy, out.value.with(func(v *value) { v.ifTrue = slices.Concat(v.ifTrue, given) }))
			}
			if rule.Else == nil && out.value.is(ast.Boolean(true)) {
				ifFalse = append(ifFalse, out.ifFails...)
			} else if rule.Else == nil && out.always && !rule.Default {
				ifFalse = append(ifFalse, out.value.ifFalse...)
			}
			given = slices.Concat(given, out.ifFails)
			if out.always {
				sure = len(values) == 1
				break
			}
		}
	}
	switch v := either(values...); {
	case nested || n.children != nil:
		return &value{kinds: object}
	case n.rules[0].Head.RuleKind() == ast.MultiValue:
		return collectionOf(set, nil, v)
	case len(values) == 0:
		return &value{kinds: anything, constant: ast.Boolean(false)}
	default:
		return v.with(func(v *value) {
			v.ifTrue, v.ifFalse = provenByAll(truthy), distinct(ifFalse)
			if sure && len(values) == 1 {
				v.constant = values[0].constant
			}
		})
	}
}

// inherit takes on the findings of a rule that f uses. Shared code is at fault
// only as used here, so its findings say where that is.
func (f *frame) inherit(findings []finding, shared bool) {
	for _, finding := range findings {
		if shared {
			finding.via = f.at
		}
		f.findings = append(f.findings, finding)
	}
}

// dropGuarded drops the repeats, and the warnings that proven null tests answer.
func dropGuarded(findings []finding, proven []string) []finding {
	var left []finding
	seen := map[finding]bool{}
	for _, f := range findings {
		same := f
		same.via = nil
		answered := f.guard != guardMissed && (slices.Contains(proven, f.unless[0]) || slices.Contains(proven, f.unless[1]))
		if !seen[same] && !answered {
			seen[same], left = true, append(left, f)
		}
	}
	return left
}

func provenByAll(vs []*value) []string {
	if len(vs) == 0 {
		return nil
	}
	return slices.DeleteFunc(distinct(vs[0].ifTrue), func(path string) bool {
		return !every(vs, func(v *value) bool { return slices.Contains(v.ifTrue, path) })
	})
}

func distinct(paths []string) []string { return slices.Compact(slices.Sorted(slices.Values(paths))) }
