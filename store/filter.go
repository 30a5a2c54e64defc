package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/store/internal/plansql"
)

// Filter narrows q to the selected rows, with one inner join that no other
// condition of q can widen. alias is the name of the model's table in q; if it
// is empty, q's own model must be that table. On an error q is left unable to run.
func (in internals) Filter(ctx context.Context, selection *plan.Selection, q *bun.SelectQuery, alias string) error {
	if q == nil {
		return errors.New("regent: the query to filter is nil")
	}
	err := in.s.filter(ctx, selection, q, alias)
	if err != nil {
		q.Err(err)
	}
	return err
}

func (s *Store) filter(ctx context.Context, selection *plan.Selection, q *bun.SelectQuery, alias string) error {
	if selection == nil {
		return errors.New("regent: the condition is empty; get one from an engine")
	}
	model := selection.Model
	if model.Table == "" {
		return fmt.Errorf("%w: %s.%s has no table; register it with store.ModelOf", authz.ErrNotFilterable, model.App, model.Name)
	}
	if alias != "" {
		alias = s.quote(alias)
	} else if m, ok := q.GetModel().(bun.TableModel); ok && (m.Table().Type == model.Type || m.Table().Name == model.Table) {
		alias = string(m.Table().SQLAlias)
	} else {
		return fmt.Errorf("%w: the query's model is not %v; set it with Model, or name the table's alias with FilterAs", authz.ErrBadObject, model.Type)
	}
	// A query may be filtered more than once.
	name := "regent_filter_" + strconv.FormatUint(uint64(s.filters.Add(1)), 10)
	w := plansql.New(sqlTarget{s, ctx, selection}, s.db.QueryGen())
	table, on := w.Join(selection, alias, name)
	if fault, ok := errors.AsType[*plan.Error](w.Err()); ok {
		return fmt.Errorf("%w: %w", authz.ErrNotFilterable, fault)
	} else if w.Err() != nil {
		return w.Err()
	}
	q.Join("JOIN ? AS ? ON ?", bun.Safe(table), bun.Safe(name), bun.Safe(on))
	return nil
}
