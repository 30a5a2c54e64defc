package project_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/types"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/authz/authztest"
	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func oneFile(name, text string) fstest.MapFS { return fstest.MapFS{name: {Data: []byte(text)}} }

// TestMain gives Rego the built-in sleep(n), which ends just before n milliseconds
// have passed. Unlike a long loop, it moves the clock of synctest.
func TestMain(m *testing.M) {
	sleep := &rego.Function{Name: "sleep", Decl: types.NewFunction(types.Args(types.N), types.B), Nondeterministic: true}
	rego.RegisterBuiltin1(sleep, func(_ rego.BuiltinContext, arg *ast.Term) (*ast.Term, error) {
		var n int
		if err := ast.As(arg.Value, &n); err != nil {
			return nil, err
		}
		time.Sleep(time.Duration(n)*time.Millisecond - 1)
		return ast.BooleanTerm(true), nil
	})
	m.Run()
}

func ruleProbes(t *testing.T) map[string]probe {
	models := []authz.Model{authz.ModelOf[webtest.Story]("news")}
	run := func(t *testing.T, name, text string) error {
		report, err := authztest.Suite{Config: authz.Config{Models: models}, Tests: oneFile(name, text)}.Run(t.Context())
		for _, result := range report.Results {
			if result.Failure != "" {
				return errors.New(result.Failure)
			}
		}
		return err
	}
	return map[string]probe{
		"One run of the interpreter": {"the rules ran for over", func(n int) (err error) {
			synctest.Test(t, func(t *testing.T) {
				config := authz.Config{Models: models, ForceInterpreter: true, Policies: oneFile("a.rego", fmt.Sprintf("package rules\nallow_anyone if sleep(%d)", n))}
				var engine *authz.Engine
				if engine, err = authz.New(t.Context(), config); err == nil {
					err = errOf(engine.HasObjectPerm(t.Context(), nil, "news.view_story", &webtest.Story{}))
				}
			})
			return err
		}},
		"One Rego test": {"deadline exceeded", func(n int) (err error) {
			synctest.Test(t, func(t *testing.T) {
				err = run(t, "a_test.rego", fmt.Sprintf("package a_test\ntest_a if sleep(%d)", n))
			})
			return err
		}},
		// Each object, and the model itself, has four cases for the anonymous user.
		// The unknown user is found after they are counted, and spares running them.
		"Cases in one scenario": {"cases, and the limit is", func(n int) error {
			var objects strings.Builder
			for i := range (n+3)/4 - 1 {
				fmt.Fprintf(&objects, "s%d: {}, ", i)
			}
			return run(t, "a.yaml", "objects: {news.story: {"+objects.String()+"}}\nallowed: {nobody: all}")
		}},
		// The file, the key "groups" and its mapping are three values. A group is
		// its name, its list, and the permissions in that.
		"Values in a scenario, with its aliases written out": {"aliases written out", func(n int) error {
			list := func(values int) string { return "[" + strings.Repeat("news.add_story, ", values-2) + "]" }
			var text strings.Builder
			text.WriteString("groups:\n  first: &thousand " + list(1000))
			for n -= 3 + 1000; n >= 1002; n -= 1000 {
				fmt.Fprintf(&text, "\n  g%d: *thousand", n)
			}
			return run(t, "a.yaml", text.String()+"\n  last: "+list(n))
		}},
	}
}
