package authz

import (
	"context"
	"errors"
	"fmt"

	"github.com/regent-auth/regent/internal/plan"
)

// ErrNotFilterable means that a rule cannot become SQL. The error names its
// file, line and expression. Checks of single objects still work.
var ErrNotFilterable = errors.New("regent: cannot filter a list")

// A Condition is the decision on one permission, for one user and one instant,
// about every row of a table. The store turns it into SQL.
type Condition plan.Condition

// Condition returns the condition that holds for exactly the objects on which
// who has perm.
func (e *Engine) Condition(ctx context.Context, who *Subject, perm string) (Condition, error) {
	return e.condition(ctx, who, perm, ViaAny)
}

func (e *Engine) condition(ctx context.Context, who *Subject, perm string, entry Via) (Condition, error) {
	p, err := e.known(ctx, e.rules.Load(), perm)
	if err != nil {
		return Condition{}, err
	}
	if p.def == nil {
		return Condition{}, fmt.Errorf("%w by %s: its model, %s.%s, is not registered", ErrNotFilterable, perm, p.App, p.Model)
	}
	checks := []check{{q: &p.onObject[entry], who: who}}
	if err := e.begin(ctx, checks); err != nil {
		return Condition{}, err
	}
	c := &checks[0]
	root, err := c.q.planFor(ctx, c.who, &c.env)
	if ctx.Err() != nil {
		return Condition{}, c.failed(ctx.Err())
	}
	if err == nil {
		root, err = bind(root, c)
	}
	if err != nil {
		return Condition{}, fmt.Errorf("%w by %s: %w", ErrNotFilterable, perm, err)
	}
	selection := &plan.Selection{Model: p.def, Root: root, UserID: c.who.facts.ID}
	return Condition(selection.Condition()), nil
}

func bind(root *plan.Node, c *check) (*plan.Node, error) {
	// It is tried before binding too, so that a list does not work for some users only.
	if err := plan.CheckSQL(root); err != nil {
		return nil, err
	}
	perObject := c.who.advisor != nil && c.who.advisor.PerObject(c.q.perm.name)
	root = plan.Bind(root, &c.env, !perObject)
	if n := root.Find(func(n *plan.Node) bool { return n.Op == plan.OpPending }); n != nil {
		return nil, &plan.Error{Place: n.Place, Why: "the profile holds NaN or an infinity, which Rego cannot compare"}
	}
	if root.Find(func(n *plan.Node) bool { return n.Set == plan.Vetoes || n.Set == plan.BackendGrants }) != nil {
		return nil, errors.New("a backend grants or vetoes it object by object; check a page of rows with HasObjectPermEach")
	}
	return root, nil
}
