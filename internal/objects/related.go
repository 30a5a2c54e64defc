package objects

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/plan"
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
	if err := rows.Close(); err != nil { //nolint:sqlclosecheck // The next query may need the connection.
		return nil, s.db.Failed(err)
	}
	return run(s.ownTarget(ctx))
}

// SelectAnswers returns a query, or "", with a row for each answer to parts: the
// varying key, the columns in padding, the answer and the part's number. It leaves out
// a part that SQL cannot answer exactly.
func (s *Tables) SelectAnswers(ctx context.Context, parts []*plan.Part, padding string) (string, error) {
	var selects []string
	for i, part := range parts {
		w := s.ownTarget(ctx).Writer()
		answer, key, from := w.Answer(part)
		switch err := w.Err(); {
		case err == nil:
			selects = append(selects, fmt.Sprintf("SELECT %s, %s, %s, %d%s", key, padding, answer, i, from))
		case !errors.As(err, new(*plan.Error)):
			return "", err
		}
	}
	return strings.Join(selects, " UNION ALL "), nil
}

// NoteAnswer puts a row of that query into answers, unless it settles nothing.
func NoteAnswer(answers []map[schema.Value]bool, parts []*plan.Part, part int, key int64, answer int) {
	if answers[part] == nil {
		answers[part] = map[schema.Value]bool{}
	}
	var at schema.Value
	if parts[part].Varying != nil {
		at = schema.OfInt(key)
	}
	if answer <= 1 {
		answers[part][at] = answer == 1
	}
}
