package authz

import (
	"cmp"
	"context"
	"strings"

	"github.com/regent-auth/regent/authz/internal/analysis"
	"github.com/regent-auth/regent/authz/internal/source"
	"github.com/regent-auth/regent/internal/plan"
)

// An Inspection says how the rules of one permission run.
type Inspection struct {
	Permission Permission
	// NoPlan is nil if checks run as a plan. Otherwise it names the file, line
	// and expression that leave them to OPA's interpreter.
	NoPlan error
	// NoFilter is nil if the rules can become the condition of a list.
	// Otherwise it names the file, line and expression that cannot.
	NoFilter error
}

// Inspect reports on each permission of the registered models, in name order.
func (e *Engine) Inspect() []Inspection {
	var all []Inspection
	for _, p := range e.rules.Load().declared {
		// Loading made these plans, so nothing here waits.
		onModel, onObject := p.onModel[ViaAny].prepared(context.Background()), p.onObject[ViaAny].prepared(context.Background())
		in := Inspection{Permission: p.Permission, NoPlan: cmp.Or(onObject.unplannable, onModel.unplannable), NoFilter: onObject.unplannable}
		if in.NoFilter == nil {
			if why := plan.CheckSQL(onObject.general.Plan); why != nil {
				in.NoFilter = why
			}
		}
		all = append(all, in)
	}
	return all
}

// Warnings returns what is likely a mistake in the rules, each with its file,
// line and fix. [Config.WarningsAreErrors] refuses such rules.
func (e *Engine) Warnings() []string { return messages(e.rules.Load().lint.Warnings) }

func messages(problems source.Problems) (texts []string) {
	for _, problem := range problems {
		texts = append(texts, problem.Error())
	}
	return texts
}

// ProfileFields returns, sorted, the profile's columns that the rules may read.
// Whoever can edit one of them can change what its user may do.
func (in internals) ProfileFields() (columns []string) {
	for _, field := range in.e.rules.Load().userFields {
		if column, ok := strings.CutPrefix(field, analysis.ProfilePrefix); ok {
			columns = append(columns, column)
		}
	}
	return columns
}

// Notes returns what may surprise in rules that are no mistake, each with its
// file and line. Unlike a warning, a note never keeps rules from loading.
func (in internals) Notes() []string { return messages(in.e.rules.Load().lint.Notes) }

// Plans returns the plan of each permission whose rules can become a list, with the
// user still unknown. A plan with a [plan.OpPending] is whole only in [internals.Select].
func (in internals) Plans() (plans []plan.Selection) {
	for _, p := range in.e.rules.Load().declared {
		q := p.onObject[ViaAny].prepared(context.Background())
		if q.unplannable == nil && plan.CheckSQL(q.general.Plan) == nil {
			plans = append(plans, plan.Selection{Model: p.def, Root: q.general.Plan, Perm: p.name})
		}
	}
	return plans
}
