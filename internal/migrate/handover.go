package migrate

import (
	"context"
	"fmt"
	"strings"
)

// A substitute is a table that Regent made because the Django site lacked an app.
type substitute struct {
	ours, theirs string
	columns      []string
}

var substitutes = []substitute{
	{regentUserGrants, guardianUserGrants, []string{"object_pk", "content_type_id", "permission_id", "user_id"}},
	{regentGroupGrants, guardianGroupGrants, []string{"object_pk", "content_type_id", "permission_id", "group_id"}},
	{"regent_session", "django_session", []string{"session_key", "session_data", "expire_date"}},
}

// moveToDjangoTables moves the rows of each substitute whose app the site has
// installed since. The substitute is renamed first, so that an instance which
// still uses it fails, and does not revoke a grant that has been copied.
func (s *Schema) moveToDjangoTables(ctx context.Context) error {
	tables, err := s.db.Tables(ctx)
	if err != nil {
		return err
	}
	for _, t := range substitutes {
		moving := t.ours + "_moving"
		if !tables[t.theirs] || !tables[t.ours] && !tables[moving] {
			continue
		}
		if tables[t.ours] {
			if _, err := s.db.Exec(ctx, "ALTER TABLE "+t.ours+" RENAME TO "+moving); err != nil {
				return err
			}
		}
		if err := s.db.Atomically(ctx, func(ctx context.Context) error { return s.moveRows(ctx, moving, t) }); err != nil {
			return fmt.Errorf("%w, while moving the rows of %s to %s", err, moving, t.theirs)
		}
		if _, err := s.db.Exec(ctx, "DROP TABLE "+moving); err != nil {
			return err
		}
	}
	return nil
}

// moveRows skips only exact copies. A row that the new table's collation takes
// for another is an error, and stays where it is.
func (s *Schema) moveRows(ctx context.Context, from string, t substitute) error {
	text := t.columns[0]
	same := []string{s.db.Exact("b."+text) + " = " + s.db.Exact("a."+text)}
	for _, c := range t.columns {
		if strings.HasSuffix(c, "_id") {
			same = append(same, "b."+c+" = a."+c)
		}
	}
	_, err := s.db.Exec(ctx, fmt.Sprintf("INSERT INTO %[1]s (%[2]s) SELECT %[2]s FROM %[3]s a WHERE NOT EXISTS (SELECT 1 FROM %[1]s b WHERE %[4]s)",
		t.theirs, strings.Join(t.columns, ", "), from, strings.Join(same, " AND ")))
	if err == nil {
		_, err = s.db.Exec(ctx, "DELETE FROM "+from)
	}
	return err
}
