package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/sqldb"
)

// smallTableRows is the size up to which a full scan of a table is fast enough.
const smallTableRows = 10_000

// surveyIndexes compares each table that exists with the one that Migrate would make.
func (s surveyor) surveyIndexes(ctx context.Context, survey *Survey) error {
	l := s.layout
	for _, t := range l.Wanted() {
		if !l.Tables[t.Name] {
			continue
		}
		stored, err := s.db.Indexes(ctx, t.Name)
		if err != nil {
			return err
		}
		s.compareIndexes(t, stored, survey)
		if t.Name == l.Users {
			if err := s.surveyEmailIndex(ctx, t, stored, survey); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s surveyor) compareIndexes(t migrate.Table, stored []sqldb.Index, survey *Survey) {
	l := s.layout
	for _, columns := range append([][]string{t.PrimaryKey}, t.Unique...) {
		if t.Name == l.UserGroups || t.Name == l.UserPermissions {
			// Django names the first column after the user model.
			columns = slices.Clone(columns)
			if i := slices.Index(columns, "user_id"); i >= 0 {
				columns[i] = l.UserColumnOf[t.Name]
			}
		}
		serves := func(i sqldb.Index) bool { return i.IsUnique && len(i.Columns) == len(columns) && i.Begins(columns) }
		if columns != nil && !slices.ContainsFunc(stored, serves) {
			survey.MissingIndexes = append(survey.MissingIndexes, s.createIndex("UNIQUE INDEX", t, columns, "uniq", s.db.QuoteAll(columns)))
		}
	}
	for _, columns := range t.Indexes {
		if slices.ContainsFunc(stored, func(i sqldb.Index) bool { return i.Begins(columns) }) {
			continue
		}
		list := &survey.MissingIndexes
		// guardian 3.1 drops this one. Checks and lists go by the holder's key.
		if slices.Contains(columns, "object_pk") {
			list = &survey.HelpfulIndexes
		}
		*list = append(*list, s.createIndex("INDEX", t, columns, "idx", s.db.QuoteAll(columns)))
	}
}

// surveyEmailIndex looks for the index that Django's own user model lacks.
func (s surveyor) surveyEmailIndex(ctx context.Context, users migrate.Table, stored []sqldb.Index, survey *Survey) error {
	_, ok := s.layout.UserColumns["email"]
	if !ok || slices.ContainsFunc(stored, func(i sqldb.Index) bool { return strings.Contains(i.Columns[0], "email") }) {
		return nil
	}
	large, err := s.db.Exists(ctx, "SELECT 1 FROM {users} LIMIT 1 OFFSET ?", smallTableRows)
	if large {
		on := s.db.Quote("email")
		if s.db.Traits().IndexesExpressions {
			on = s.db.Lower(on)
		}
		survey.HelpfulIndexes = append(survey.HelpfulIndexes, s.createIndex("INDEX", users, []string{"email"}, "lower", on))
	}
	return err
}

func (s surveyor) createIndex(kind string, t migrate.Table, columns []string, suffix, on string) string {
	return fmt.Sprintf("CREATE %s %s ON %s (%s)", kind, t.IndexName(columns, suffix), s.db.Quote(t.Name), on)
}
