package agreement_test

import (
	"context"
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/plansql"
)

// forms are all that the planner can choose. On tables as small as these it would
// never choose most of them.
var forms = []plansql.Form{plansql.EachRow, plansql.EachRowAmongKeys, plansql.Keys, plansql.FirstKeys, plansql.CountOfKeys, plansql.SumOfCounts}

// judgeForm forces the next form, on the kind of query that it is made for.
func (t *trial) judgeForm(ctx context.Context, db *database, allowed []int64) {
	form := forms[db.formsTried%len(forms)]
	db.formsTried++
	db.filters.Form = form
	defer func() { db.filters.Form = plansql.Quickest }()
	q, err := t.filtered(ctx, db)
	if err != nil {
		t.report(t.testCase, "a form has no SQL", "form %d on %v: %v", form, db.name(), err)
		return
	}
	switch form {
	case plansql.CountOfKeys, plansql.SumOfCounts:
		var count int64
		sent := db.queries.During(func() { count, err = q.Count(ctx) })
		if err != nil || count != int64(len(allowed)) {
			t.report(t.testCase, "the SQL counts other rows", "%v counts %d, %v, and the reference allows %v\n%s", db.name(), count, err, allowed, sent)
		}
		if slices.ContainsFunc(sent, func(sql string) bool { return strings.Contains(sql, "(SELECT COUNT(*)") }) {
			t.totals.countedKeys++
		}
		return
	case plansql.FirstKeys:
		offset := len(allowed) / 3
		q, allowed = q.Offset(int64(offset)).Limit(3), allowed[offset:min(len(allowed), offset+3)]
		if strings.Count(q.String(), " LIMIT ") > 1 {
			t.totals.pagedKeys++
		}
	default:
	}
	t.judgeRows(ctx, db, q, allowed)
}
