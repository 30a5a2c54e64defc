package authztest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/open-policy-agent/opa/v1/cover"

	"github.com/regent-auth/regent/authz"
)

// A Suite is the tests of an application's rules.
type Suite struct {
	// Config has the models and the rules. Its Source, if any, is asked only
	// which permissions are stored; its Now and DecisionLog are not used.
	Config authz.Config
	// Tests holds *_test.rego, *.yaml and *.yml files, at any depth.
	Tests fs.FS
	// MinCoverage is the percentage of the rules' lines that the tests must
	// reach. Default: 0.
	MinCoverage float64
}

// A Report is what came of a [Suite].
type Report struct {
	// Results holds the Rego tests, then the scenarios' cases.
	Results []Result
	// Coverage is the percentage of the rules' lines that the tests reached. A
	// rule's first line counts only if the rule held.
	Coverage float64
	// Uncovered names the other lines, as in "story.rego:12-14".
	Uncovered []string
	// Warnings are those of [authz.Engine.Warnings].
	Warnings []string

	minCoverage float64
}

// A Result is that of one Rego test, or one case of a scenario.
type Result struct {
	File string
	Line int
	Name string
	// Failure is empty unless the test failed. It says what was expected, what
	// happened and why.
	Failure string
	// Skipped is true for a Rego test whose name starts with todo_.
	Skipped bool
}

// Run runs every test. Its error is a mistake in the rules or in a test file;
// for whether the tests passed, see [Report.Err].
func (s Suite) Run(ctx context.Context) (Report, error) {
	if !(0 <= s.MinCoverage && s.MinCoverage <= 100) {
		return Report{}, fmt.Errorf("the least coverage must be a percentage from 0 to 100, not %v", s.MinCoverage)
	}
	app, err := loadApplication(ctx, s.Config)
	if err != nil {
		return Report{}, err
	}
	coverage := cover.New()
	tests, regoErr := app.runRego(ctx, s.Tests, coverage)
	cases, scenarioErr := app.runScenarios(ctx, s.Tests, coverage)
	if err := cmp.Or(ctx.Err(), errors.Join(regoErr, scenarioErr)); err != nil {
		return Report{}, err
	}
	report := Report{Results: slices.Concat(tests, cases), Warnings: app.engine.Warnings(), minCoverage: s.MinCoverage}
	report.Coverage, report.Uncovered = lineCoverage(coverage, app.rules)
	return report, nil
}

// Err is nil if there were tests, all passed, and they covered enough.
func (r Report) Err() error {
	failed := 0
	for _, result := range r.Results {
		if result.Failure != "" {
			failed++
		}
	}
	if failed > 0 {
		return errors.Join(fmt.Errorf("%d of %d tests failed", failed, len(r.Results)), r.suiteError())
	}
	return r.suiteError()
}
