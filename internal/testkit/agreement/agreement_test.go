package agreement_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func setting(t *testing.T, name string, otherwise int) int {
	t.Helper()
	if os.Getenv(name) == "" {
		return otherwise
	}
	return must(strconv.Atoi(os.Getenv(name)))(t)
}

func TestInterpreterPlanAndSQLAgree(t *testing.T) {
	t.Parallel()
	cases, seed := setting(t, "REGENT_TEST_CASES", 240), setting(t, "REGENT_TEST_SEED", 1)
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		r := newRun(t, db, seed)
		if problem := r.search(t, cases); problem != "" {
			t.Fatalf("seed %d, case %d: %s", seed, r.cases, problem)
		}
		t.Logf("%d cases of %d rows: %d listed, %d with some rows allowed and some refused", r.cases, itemCount, r.listed, r.mixed)
		if r.listed < r.cases*3/4 || r.mixed < r.cases/2 {
			t.Error("too few of the cases test anything")
		}
	})
}

func TestAPlantedFaultIsCaught(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]*strings.Replacer{
		"collation decides": strings.NewReplacer(" COLLATE BINARY", " COLLATE NOCASE"),
		"NULL is forgotten": strings.NewReplacer(" IS NULL", " = NULL"),
		"a bound is off":    strings.NewReplacer(" <= ", " < "),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRun(t, dbtest.SQLite(t), 1)
			r.fault = fault
			if problem := r.search(t, 2000); !strings.HasPrefix(problem, "the SQL lists") {
				t.Errorf("the search found %q", problem)
			}
		})
	}
}

type run struct {
	*world
	dice
	fault                *strings.Replacer
	cases, listed, mixed int
}

func newRun(t *testing.T, db *bun.DB, seed int) *run {
	t.Helper()
	d := dice{rand.New(rand.NewPCG(uint64(seed), uint64(db.Dialect().Name())))}
	return &run{world: newWorld(t, db, d), dice: d, fault: strings.NewReplacer()}
}

// search returns the first disagreement, or "".
func (r *run) search(t *testing.T, cases int) string {
	t.Helper()
	for round := 0; r.cases < cases; round++ {
		if round%4 == 0 {
			r.refill(t, r.dice)
		}
		authors, policies, files := make([]author, actionCount), make([]string, actionCount), fstest.MapFS{}
		for i := range authors {
			authors[i] = author{dice: r.dice, action: action(i)}
			policies[i] = "package rules.lab.item\n\n" + authors[i].policy() + "\n"
			files[action(i)+".rego"] = &fstest.MapFile{Data: []byte(policies[i])}
		}
		planned, interpreted := r.engine(t, files, false), r.engine(t, files, true)
		for range 4 {
			user, items := r.user(r.dice), r.items(t)
			for i, a := range authors {
				r.cases++
				if problem := r.judge(t, planned, interpreted, authz.NewSubject(user), "lab."+a.action, items, a.exotic); problem != "" {
					return fmt.Sprintf("%s\nfor %+v with the profile %+v under\n%s", problem, user, user.Profile, policies[i])
				}
			}
		}
	}
	return ""
}

func (r *run) engine(t *testing.T, files fstest.MapFS, interpret bool) *authz.Engine {
	t.Helper()
	e, err := authz.New(t.Context(), authz.Config{
		Models: []authz.Model{itemModel()}, Profile: authz.ModelOf[Profile]("lab"), Policies: files, Source: r.store.Source(),
		Now: func() time.Time { return now }, ForceInterpreter: interpret, Timeout: time.Minute,
	})
	check(t, err)
	return e
}

// items returns the rows, at times with their relations loaded by Bun.
func (r *run) items(t *testing.T) (items []Item) {
	t.Helper()
	q := r.db.NewSelect().Model(&items).Order("item.id")
	if r.oneIn(2) {
		q = q.Relation("Children").Relation("Tags")
	}
	check(t, q.Scan(t.Context()))
	if r.oneIn(2) {
		for i, item := range items {
			if item.ParentID != nil && *item.ParentID <= itemCount {
				items[i].Parent = &items[*item.ParentID-1]
			}
		}
	}
	return items
}

func (r *run) judge(t *testing.T, planned, interpreted *authz.Engine, who *authz.Subject, perm string, items []Item, exotic bool) string {
	t.Helper()
	ctx := t.Context()
	want, failure := authz.HasObjectPermEach(ctx, interpreted, who, perm, items)
	if failure != nil && !exotic {
		return "the interpreter fails: " + failure.Error()
	}
	// One at a time is the fast path, and shows for which rows a built-in fails.
	for i := range items {
		if failure == nil && i%5 != r.cases%5 {
			continue
		}
		got, gotErr := planned.HasObjectPerm(ctx, who, perm, &items[i])
		allowed, wantErr := failure == nil && want[i], error(nil)
		if failure != nil {
			allowed, wantErr = interpreted.HasObjectPerm(ctx, who, perm, &items[i])
		}
		if got != allowed || (gotErr == nil) != (wantErr == nil) {
			return fmt.Sprintf("on %+v the plan says %v, %v and the interpreter %v, %v", items[i], got, gotErr, allowed, wantErr)
		}
	}
	if got, err := authz.HasObjectPermEach(ctx, planned, who, perm, items); !slices.Equal(got, want) {
		return fmt.Sprintf("the plan's batch is %v, %v and the interpreter's %v", got, err, want)
	}

	q := r.db.NewSelect().Model((*Item)(nil)).Column("item.id").Order("item.id")
	cond, err := hidden.Of(planned).Select(ctx, who, perm)
	if err == nil {
		err = hidden.Of(r.store).Filter(ctx, cond, q, "")
	}
	switch {
	case exotic && errors.Is(err, authz.ErrNotFilterable):
		return ""
	case err != nil:
		return "there is no SQL: " + err.Error()
	case failure != nil:
		return "there is a list, though a check fails: " + failure.Error()
	}
	var listed, allowed []int64
	if err := r.db.NewRaw("?", bun.Safe(r.fault.Replace(q.String()))).Scan(ctx, &listed); err != nil {
		return fmt.Sprintf("the SQL fails: %v\n%v", err, q)
	}
	for i, ok := range want {
		if ok {
			allowed = append(allowed, items[i].ID)
		}
	}
	if r.listed++; len(allowed) > 0 && len(allowed) < len(items) {
		r.mixed++
	}
	for _, item := range items {
		if slices.Contains(listed, item.ID) != slices.Contains(allowed, item.ID) || len(listed) > len(items) {
			return fmt.Sprintf("the SQL lists %v and the interpreter allows %v; see %+v\n%v", listed, allowed, item, q)
		}
	}
	if len(listed) != len(allowed) {
		return fmt.Sprintf("the SQL lists a row twice: %v\n%v", listed, q)
	}
	return ""
}
