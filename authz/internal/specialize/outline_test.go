package specialize_test

import (
	"testing"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/regent-auth/regent/authz/internal/interpret"
	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/authz/internal/specialize"
	"github.com/regent-auth/regent/internal/implication"
	"github.com/regent-auth/regent/internal/plan"
)

// Ann is in the groups a and b, and bob in a alone.
func TestOutlinesAreComparable(t *testing.T) {
	t.Parallel()
	const (
		inB      = `"b" in input.user.groups`
		matches  = `regex.match("^x", input.obj.status)`
		mayFail  = `to_number(input.obj.status) > 1`
		everyone = "\nx if input.obj.id == 1"
	)
	for policy, annHasAllOfBob := range map[string]bool{
		"x if " + matches:                                                                     true,
		"x if " + mayFail + everyone:                                                          true,
		"x if { " + matches + "; " + inB + " }" + everyone:                                    true,
		"x if { " + inB + "; count(input.obj.seats) > 2 }" + everyone:                         true,
		"x if { some g in input.user.groups; lower(input.obj.status) == g }":                  true,
		`x if { some s in input.obj.seats; regex.match("^x", s.role) }`:                       true,
		`x if time.weekday(input.now) == "Monday"`:                                            true,
		"x if { " + inB + "; " + mayFail + " }" + everyone:                                    false,
		"x if { " + inB + `; regex.match("^x", input.obj.note) }` + everyone:                  false,
		"x if { " + inB + `; regex.match("(", input.obj.status) }` + everyone:                 false,
		"x if not y\ny if { " + inB + "; " + matches + " }":                                   false,
		"x if lower(input.obj.status) == input.user.username":                                 false,
		"x if { some s in input.obj.seats; lower(s.role) == input.user.username }":            false,
		"x if { some s in input.obj.seats; f(lower(s.role)) }\nf(r) if r == input.user.email": false,
		"x if y with input.obj.id as 1\ny if not " + inB:                                      false,
	} {
		module, err := source.Parse(source.File{Name: "x.rego", Text: "package rules\n" + policy})
		if err != nil {
			t.Fatal(err)
		}
		policies, err := interpret.Compile([]*ast.Module{module}, interpret.Options{Timeout: time.Minute})
		if err != nil {
			t.Fatal(err)
		}
		outline := func(name string, groups ...string) *plan.Node {
			user := &plan.User{ID: 1, Username: name, Email: name}
			user.Sets[plan.Groups] = plan.NewSet(groups)
			known, err := shape.WithUser(&plan.Env{User: user}, false)
			if err != nil {
				t.Fatal(err)
			}
			o, err := specialize.New(policies).Outline(t.Context(), specialize.Question{Rule: ast.MustParseRef("data.rules.x"), Shape: shape, Known: known})
			if err != nil {
				t.Fatalf("%s: %v", policy, err)
			}
			return o.Root
		}
		if got := implication.Holds(outline("bob", "a"), outline("ann", "a", "b")); got != annHasAllOfBob {
			t.Errorf("%s\ngot %v", policy, got)
		}
	}
}
