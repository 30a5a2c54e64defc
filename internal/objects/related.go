package objects

import (
	"context"
	"database/sql"
	"strings"

	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/schema"
)

// QueryRelated spares the commonest relation a look at the catalogue. It takes an
// integer field's column for an integer, and asks again if the result says otherwise.
func (s *Tables) QueryRelated(ctx context.Context, rel *schema.Relation, keys []schema.Value, columns []string) (*sql.Rows, error) {
	run := func(target Target) (*sql.Rows, error) {
		w := target.Writer()
		query := w.Related(rel, keys, columns)
		if w.Err() != nil {
			return nil, w.Err()
		}
		// The query has its values already, so it must not be expanded or formatted again.
		rows, err := s.db.Conn(ctx).QueryContext(ctx, "?", bunschema.Safe(s.db.SafeLiterals(query)))
		return rows, s.db.Failed(err)
	}
	_, isKnown := s.columnTypes.Load(s.TableOf(rel.Target))
	if isKnown || rel.Junction != nil || rel.LinkKind() != schema.Int {
		return run(s.ownTarget(ctx))
	}
	assuming := s.ownTarget(ctx)
	assuming.assumedInteger = rel.To
	rows, err := run(assuming)
	if err != nil {
		return nil, err
	}
	types, err := rows.ColumnTypes()
	if err == nil && strings.Contains(types[0].DatabaseTypeName(), "INT") {
		return rows, nil
	}
	if err := rows.Close(); err != nil {
		return nil, s.db.Failed(err)
	}
	return run(s.ownTarget(ctx))
}
