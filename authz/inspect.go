package authz

import (
	"cmp"
	"context"
	"slices"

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
func (e *Engine) Warnings() []string {
	var warnings []string
	for _, problem := range e.rules.Load().lint.Warnings {
		warnings = append(warnings, problem.Error())
	}
	return warnings
}

// ProfileFields returns, sorted, the profile's columns that the rules may read.
// Whoever can edit one of them can change what its user may do.
func (in internals) ProfileFields() []string {
	return slices.Clone(in.e.rules.Load().lint.ProfileFields)
}
