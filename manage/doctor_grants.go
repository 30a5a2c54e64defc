package manage

import (
	"context"
	"fmt"
	"maps"
	"slices"
)

func (e *examination) grants(context.Context) error {
	if tables := e.survey.DirectGrantTables; len(tables) > 0 {
		e.problem("These tables hold guardian's grants by direct foreign key: "+some(tables, len(tables))+".",
			"Regent does not read them, so it refuses what they allow, and Django ignores Regent's grants on those models.",
			"Keep those models' routes on Django, or move the rows to guardian's generic tables.")
	}
	var checked, orphans int64
	for _, model := range slices.Sorted(maps.Keys(e.survey.Grants)) {
		grants, sweep := e.survey.Grants[model], e.program+" sweepgrants"
		if _, ok := (site{Auth: e.auth}).goModel(model); !ok {
			sweep += " " + model
		}
		n, ok := e.survey.Orphans[model]
		if !ok {
			e.advise(fmt.Sprintf("Could not check %s on %s: its table is not where Regent looked, or has an unusual key.", count(grants, "grant"), model),
				"Some may be orphaned.", "If the table has another name, run '"+sweep+" --table NAME --dry-run'.")
			continue
		}
		if n > 0 {
			e.problem(fmt.Sprintf("Found %s on %s, left by deleted objects.", count(n, "orphaned grant"), model),
				"The next object that gets the same key will inherit them.", "Run '"+sweep+"'.")
		}
		checked, orphans = checked+grants, orphans+n
	}
	if checked > 0 && orphans == 0 {
		e.ok("Checked %s, and none is orphaned.", count(checked, "object grant"))
	}
	return nil
}
