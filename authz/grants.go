package authz

import (
	"context"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/internal/plan"
)

// A grantKey is one user on one object.
type grantKey struct {
	user int64
	key  string
}

// A grantFetch is the one query for the grants of some checks.
type grantFetch struct {
	query  GrantQuery
	checks []*check
	// asked has the user and the object of each check.
	asked []grantKey
}

func newGrantFetch(checks []*check) (grantFetch, error) {
	f := grantFetch{checks: checks}
	for _, c := range checks {
		key, err := c.q.perm.keyOf(c.target)
		if err != nil {
			return f, err
		}
		f.asked = append(f.asked, grantKey{c.who.facts.ID, key})
		f.query = GrantQuery{c.q.perm.App, c.q.perm.Model, append(f.query.UserIDs, c.who.facts.ID), append(f.query.Keys, key)}
	}
	slices.Sort(f.query.UserIDs)
	slices.Sort(f.query.Keys)
	f.query.UserIDs, f.query.Keys = slices.Compact(f.query.UserIDs), slices.Compact(f.query.Keys)
	return f, nil
}

// give hands each check its share of the query's result.
func (f grantFetch) give(grants []Grant) {
	own, groups := map[grantKey][]string{}, map[grantKey][]string{}
	for _, g := range grants {
		held := own
		if g.ViaGroup {
			held = groups
		}
		at := grantKey{g.UserID, g.Key}
		held[at] = append(held[at], g.Permission)
	}
	for i, c := range f.checks {
		c.env.Grants = &plan.Grants{User: plan.NewSet(own[f.asked[i]]), Group: plan.NewSet(groups[f.asked[i]])}
	}
}

func (e *Engine) fetchGrants(ctx context.Context, checks []*check) error {
	f, err := newGrantFetch(checks)
	if err != nil {
		return err
	}
	grants, err := e.config.Source.Grants(ctx, f.query)
	if err != nil {
		return fmt.Errorf("read the grants: %w", err)
	}
	f.give(grants)
	return nil
}

// askDatabase has the database answer the parts of the checks' plans that read related
// rows, in one query with the grants. What it leaves open, gather settles by loading rows.
func (e *Engine) askDatabase(ctx context.Context, checks []check) error {
	asker, ok := e.loader.(plan.Asker)
	if !ok {
		return nil
	}
	var questions plan.Questions
	var wantGrants []*check
	for i := range checks {
		c := &checks[i]
		if c.plan == nil {
			continue
		}
		needs, hasRoom := questions.Add(c.plan, &c.env)
		if !hasRoom {
			return nil
		}
		if needs&plan.NeedsGrants != 0 {
			wantGrants = append(wantGrants, c)
		}
	}
	if len(questions.Parts) == 0 {
		return nil
	}
	f, err := newGrantFetch(wantGrants)
	if err != nil {
		f = grantFetch{} // An object has no key. That matters only if no relation settles its check.
	}
	found, err := questions.Ask(ctx, asker, plan.GrantQuery(f.query))
	if err != nil {
		return fmt.Errorf("read the related rows: %w", err)
	}
	grants := make([]Grant, len(found))
	for i, g := range found {
		grants[i] = Grant(g)
	}
	f.give(grants)
	return nil
}
