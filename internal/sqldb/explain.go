package sqldb

import (
	"context"
	"database/sql"

	"github.com/uptrace/bun"
)

// Explain returns the database's plan for a query that it does not run. The first
// row has the names of the columns.
func (db *DB) Explain(ctx context.Context, query string) ([][]string, error) {
	rows, err := db.Conn(ctx).QueryContext(ctx, "?", bun.Safe(db.Traits().Explain+query))
	if err != nil {
		return nil, db.Failed(err)
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return nil, db.Failed(err)
	}
	table := [][]string{names}
	cells, into := make([]sql.NullString, len(names)), make([]any, len(names))
	for i := range cells {
		into[i] = &cells[i]
	}
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return nil, db.Failed(err)
		}
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = cell.String
		}
		table = append(table, row)
	}
	return table, db.Failed(rows.Err())
}
