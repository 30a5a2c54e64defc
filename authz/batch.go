package authz

import (
	"context"
	"fmt"

	"github.com/regent-auth/regent/internal/schema"
)

// maxBatch bounds the objects or users of one call, whose keys go in one query.
const maxBatch = 10_000

// HasObjectPermEach reports for each of objects whether who has perm on it. It
// takes up to 10,000, and its queries do not grow in number with them. T is the
// model's struct, a pointer to it, or [Ref].
func HasObjectPermEach[T any](ctx context.Context, e *Engine, who *Subject, perm string, objects []T) ([]bool, error) {
	all := schema.Objects[Ref](objects)
	return e.batch(ctx, e.known, perm, len(all), func(p *permission, i int) (check, error) { return p.objectCheck(ViaAny, who, all[i]) })
}

// EachHasPerm reports for each of subjects, up to 10,000, whether they have perm.
func (in internals) EachHasPerm(ctx context.Context, subjects []*Subject, perm string) ([]bool, error) {
	return in.e.batch(ctx, in.e.lookup, perm, len(subjects), func(p *permission, i int) (check, error) {
		return check{q: &p.onModel[ViaAny], who: subjects[i]}, nil
	})
}

// EachHasObjectPerm reports for each of subjects whether they have perm on
// obj. It takes up to 10,000, and its queries do not grow in number with them.
func (in internals) EachHasObjectPerm(ctx context.Context, subjects []*Subject, perm string, obj any) ([]bool, error) {
	return in.e.batch(ctx, in.e.known, perm, len(subjects), func(p *permission, i int) (check, error) {
		return p.objectCheck(ViaAny, subjects[i], obj)
	})
}

type finder func(context.Context, *ruleSet, string) (*permission, error)

func (e *Engine) batch(ctx context.Context, find finder, perm string, n int, at func(*permission, int) (check, error)) ([]bool, error) {
	if err := checkBatch(n); err != nil {
		return nil, err
	}
	p, err := find(ctx, e.rules.Load(), perm)
	if err != nil {
		return nil, err
	}
	checks := make([]check, n)
	for i := range checks {
		if checks[i], err = at(p, i); err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
	}
	if err := e.decideAndLog(ctx, checks); err != nil {
		return nil, err
	}
	allowed := make([]bool, n)
	for i := range checks {
		allowed[i] = checks[i].allowed
	}
	return allowed, nil
}

func checkBatch(n int) error {
	if n > maxBatch {
		return fmt.Errorf("regent: a batch of %d checks is over the limit of %d; split it, or filter the query", n, maxBatch)
	}
	return nil
}
