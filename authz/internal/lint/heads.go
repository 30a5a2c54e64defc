package lint

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/source"
)

var decisions = []string{"allow", "allow_anyone", "allow_inactive", "deny"}

// decisionSynonyms are what people call the decision rules elsewhere.
var decisionSynonyms = map[string]string{
	"allowed": "allow", "permit": "allow", "grant": "allow",
	"allow_all": "allow_anyone", "allow_any": "allow_anyone", "allow_anon": "allow_anyone", "allow_anonymous": "allow_anyone",
	"allow_everyone": "allow_anyone", "allow_public": "allow_anyone",
	"denied": "deny", "denies": "deny", "disallow": "deny", "forbid": "deny", "reject": "deny", "violation": "deny",
}

// checkRule examines a rule where it stands, whoever else uses it.
func (c *checker) checkRule(f *file, rule *ast.Rule) {
	if f.scope == nil {
		return
	}
	path := headPath(rule)
	name, used := path[0], f.node.at(path).used
	decides := f.consulted && slices.Contains(decisions, name)
	ctx := context{f.scope, !decides && f.scope.model == ""}

	var given []string
	if decides && (name == "allow" || name == "allow_inactive") {
		given = signedIn
	}
	for branch := rule; branch != nil; branch = branch.Else {
		out := c.branch(branch, ctx, nil)
		if f.builtin {
			continue
		}
		findings := out.findings
		if decides {
			findings = slices.Concat(findings, checkDecision(name, rule, branch, out.value))
		}
		for _, finding := range dropGuarded(findings, given) {
			// Whoever uses a helper may hold the null test, and reports it if not.
			if decides || !used || finding.unless[0] == "" {
				c.findings = append(c.findings, finding)
			}
		}
		given = slices.Concat(given, out.ifFails)
	}
	if f.consulted && !decides {
		c.checkHelperName(f, rule, used)
	}
}

func checkDecision(name string, rule, branch *ast.Rule, v *value) []finding {
	head, at := branch.Head, branch.Location
	plain := len(head.Args) == 0 && len(head.Ref()) == 1
	many := head.RuleKind() == ast.MultiValue

	if name == "deny" {
		reason := v
		if !many && v.element != nil {
			reason = v.element
		}
		switch {
		case !plain, !many && v.kinds != set:
			return []finding{found(at, `deny must be a set of reasons; write deny contains "the reason" if { ... }`)}
		case reason.kinds&text == 0:
			return []finding{found(at, "a reason must be a string, not %s; make one with sprintf", reason.kinds)}
		}
		return nil
	}
	switch {
	case !plain, many, v.kinds&boolean == 0:
		return []finding{found(at, "%s must be true or false; write %[1]s if { ... }", name)}
	case v.is(ast.Boolean(false)) && !rule.Default && rule.Else == nil:
		return []finding{found(at, `%s := false takes nothing away; to refuse, write deny contains "the reason" if { ... }`, name).asWarning()}
	}
	return nil
}

func (c *checker) checkHelperName(f *file, rule *ast.Rule, used bool) {
	path, at := headPath(rule), rule.Location
	name, last := path[0], len(path)-1
	if last > 0 && slices.Contains(decisions, path[last]) && f.scope.children[name] != nil {
		c.fail(at, "put %s in a file of package %s", path[last], strings.Join(slices.Concat(f.path, path[:last]), "."))
		return
	}
	if used {
		return
	}
	meant, near := decisionSynonyms[name]
	if !near {
		meant, near = source.Nearest(name, decisions)
	}
	for _, decision := range []string{"allow", "deny"} {
		if !near && strings.HasPrefix(name, decision+"_") {
			meant, near = decision, true
		}
	}
	if near {
		c.findings = append(c.findings, found(at, "%s is a helper that nothing uses, so it decides nothing; did you mean %q?", name, meant).asWarning())
	}
}
