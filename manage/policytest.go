package manage

import (
	"fmt"
	"io/fs"
	"math"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent/authz/authztest"
)

func (c *CLI) policyTestCommand() *cobra.Command {
	var strict, verbose bool
	var suite authztest.Suite
	command := &cobra.Command{
		Use:   "test DIR",
		Short: "Run the Rego tests and YAML scenarios in a folder",
		Long: `Run the test_ rules of the *_test.rego files in DIR, and its *.yaml scenarios.
Print each failure with what was expected, what happened and why, and then the
lines of the rules that no test reaches. Finding no test is a failure.

The rules under test are those of --policies; else those in DIR, if it has any;
else the program's own.`,
		Example: c.examples("policy test rules_test", "--policies rules policy test --threshold 100 rules_test"),
		Args:    takes(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if suite.Tests, err = folder(args[0]); err != nil {
				return err
			}
			if suite.Config, err = c.policyConfig(cmd.Context(), strict); err != nil {
				return err
			}
			if c.policyDir == "" && holdsRules(suite.Tests) {
				note(cmd, "Testing the rules in %s.", args[0])
				suite.Config.Policies = suite.Tests
			}
			report, err := suite.Run(cmd.Context())
			if err != nil {
				return c.withStoredHint(err)
			}
			warn(cmd, report.Warnings)
			if _, err := fmt.Fprint(cmd.OutOrStdout(), describeTests(report, verbose)); err != nil {
				return err
			}
			if err := report.Err(); err != nil {
				note(cmd, "%v", err)
				return ErrNo
			}
			return nil
		},
	}
	command.Flags().Float64Var(&suite.MinCoverage, "threshold", 0, "fail unless the tests reach this `PERCENT` of the rules' lines")
	command.Flags().BoolVarP(&verbose, "verbose", "v", false, "also list the tests that pass")
	command.Flags().BoolVar(&strict, "strict", false, strictHelp)
	return command
}

var rulesPackage = regexp.MustCompile(`(?m)^[^\w#]*package\s+rules\b`)

// holdsRules leaves a file that cannot be read to the suite, which says why.
func holdsRules(fsys fs.FS) (found bool) {
	_ = fs.WalkDir(fsys, ".", func(name string, _ fs.DirEntry, _ error) error {
		if strings.HasSuffix(name, ".rego") && !strings.HasSuffix(name, "_test.rego") {
			text, _ := fs.ReadFile(fsys, name)
			found = found || rulesPackage.Match(text)
		}
		return nil
	})
	return found
}

func describeTests(report authztest.Report, verbose bool) string {
	var b strings.Builder
	totals := map[string]int{}
	for _, r := range report.Results {
		status := "PASS"
		if r.Skipped {
			status = "SKIP"
		} else if r.Failure != "" {
			status = "FAIL"
		}
		totals[status]++
		if verbose || status != "PASS" {
			fmt.Fprintf(&b, "%s %s:%d: %s\n", status, r.File, r.Line, r.Name)
		}
		for line := range strings.Lines(r.Failure) {
			fmt.Fprintf(&b, "  %s\n", strings.TrimSuffix(line, "\n"))
		}
	}
	if len(report.Results) == 0 {
		return ""
	}
	for _, lines := range report.Uncovered {
		fmt.Fprintf(&b, "not covered: %s\n", lines)
	}
	fmt.Fprintf(&b, "%d passed, %d failed, %d skipped; coverage %v%%\n", totals["PASS"], totals["FAIL"], totals["SKIP"], math.Floor(report.Coverage*10)/10)
	return b.String()
}
