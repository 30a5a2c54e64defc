package authztest

import (
	"slices"
	"testing"

	"github.com/regent-auth/regent/authz"
)

// Run runs the suite with a subtest for each Rego test and each case of a
// scenario. It also fails if there is no test, or too little coverage.
func Run(t *testing.T, suite Suite) {
	t.Helper()
	report, err := suite.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, warning := range report.Warnings {
		t.Log("warning:", warning)
	}
	for _, result := range report.Results {
		t.Run(result.File+"/"+result.Name, func(t *testing.T) {
			t.Helper()
			if result.Skipped {
				t.Skip("to do")
			}
			if result.Failure != "" {
				t.Errorf("%s:%d:\n%s", result.File, result.Line, result.Failure)
			}
		})
	}
	if err := report.suiteError(); err != nil {
		t.Error(err)
	}
}

// RequirePlans fails, naming the line at fault, for each permission whose
// checks do not run as a plan or whose rules cannot filter a list. It passes
// over the permissions in except.
func RequirePlans(t testing.TB, config authz.Config, except ...string) {
	t.Helper()
	if config.Source == nil {
		config.Source = Stored() // So that plans have their grants, as they will on a database.
	}
	engine, err := authz.New(t.Context(), config)
	if err != nil {
		t.Error(err)
		return
	}
	for _, name := range except {
		if _, err := engine.Permission(t.Context(), name); err != nil {
			t.Error(err)
		}
	}
	for _, in := range engine.Inspect() {
		switch {
		case slices.Contains(except, in.Permission.String()):
		case in.NoPlan != nil:
			t.Errorf("%v has no plan: %v", in.Permission, in.NoPlan)
		case in.NoFilter != nil:
			t.Errorf("%v cannot filter a list: %v", in.Permission, in.NoFilter)
		}
	}
}
