package authztest

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/cover"
)

// lineCoverage counts the lines on which a rule or a condition starts. One
// that holds both is covered only if both are, so that a rule on one line
// must hold too.
func lineCoverage(coverage *cover.Cover, rules []*ast.Module) (percent float64, uncovered []string) {
	byFile := map[string]*ast.Module{}
	for _, module := range rules {
		byFile[module.Package.Location.File] = module
	}
	report := coverage.Report(byFile)
	var total, missed int
	for _, module := range rules {
		file := module.Package.Location.File
		lines := map[int]bool{}
		ast.WalkRules(module, func(rule *ast.Rule) bool {
			lines[rule.Head.Location.Row] = true
			return false
		})
		ast.WalkExprs(module, func(expr *ast.Expr) bool {
			if _, declares := expr.Terms.(*ast.SomeDecl); !declares && expr.Location != nil {
				lines[expr.Location.Row] = true
			}
			return false
		})
		total += len(lines)

		rows := map[int]bool{}
		for _, r := range report.Files[file].NotCovered {
			rows[r.Start.Row] = true
		}
		missed += len(rows)
		uncovered = append(uncovered, lineRanges(file, slices.Sorted(maps.Keys(rows)))...)
	}
	if missed == 0 {
		return 100, nil
	}
	return 100 * float64(total-missed) / float64(total), uncovered
}

func lineRanges(file string, rows []int) []string {
	var names []string
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && rows[n] == rows[0]+n {
			n++
		}
		name := fmt.Sprintf("%s:%d", file, rows[0])
		if n > 1 {
			name += fmt.Sprintf("-%d", rows[n-1])
		}
		names, rows = append(names, name), rows[n:]
	}
	return names
}

// suiteError is what is wrong with the suite as a whole.
func (r Report) suiteError() error {
	switch {
	case !slices.ContainsFunc(r.Results, func(result Result) bool { return !result.Skipped }):
		return errors.New("no tests found: expected test_ rules in *_test.rego files, or scenarios in *.yaml files")
	case r.Coverage < r.minCoverage:
		return fmt.Errorf("coverage is %v%%, below the required %v%%; no test reaches %s",
			math.Floor(r.Coverage*10)/10, r.minCoverage, strings.Join(r.Uncovered, ", "))
	}
	return nil
}
