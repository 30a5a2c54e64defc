// Package policies_test runs the Rego tests beside it, as `opa test policies
// policies_test` does, and requires that they cover every built-in line.
package policies_test

import (
	"strings"
	"testing"
	"time"

	"github.com/open-policy-agent/opa/v1/cover"
	"github.com/open-policy-agent/opa/v1/tester"
)

func TestBuiltinRules(t *testing.T) {
	t.Parallel()
	modules, store, err := tester.Load([]string{"../policies", "."}, nil)
	if err != nil {
		t.Fatal(err)
	}
	coverage := cover.New()
	results, err := tester.NewRunner().SetStore(store).SetModules(modules).SetCoverageQueryTracer(coverage).
		RaiseBuiltinErrors(true).SetTimeout(time.Minute).RunTests(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	ran := 0
	for result := range results {
		ran++
		t.Run(result.Package+"."+result.Name, func(t *testing.T) {
			t.Parallel()
			if !result.Pass() {
				t.Errorf("%v: %v", result.Location, result)
			}
		})
	}
	if ran == 0 {
		t.Fatal("there are no tests")
	}
	for file, report := range coverage.Report(modules).Files {
		if strings.HasPrefix(file, "../policies/") && len(report.NotCovered) > 0 {
			t.Errorf("no test reaches %s at %+v", file, report.NotCovered)
		}
	}
}
