package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/hidden"
)

// A storedIndex is one that the catalogue lists. An expression stands in the
// place of a column as its text.
type storedIndex struct {
	unique  bool
	columns []string
}

// begins reports whether the index can be searched by the columns, in any order.
func (i storedIndex) begins(columns []string) bool {
	return len(i.columns) >= len(columns) &&
		!slices.ContainsFunc(columns, func(c string) bool { return !slices.Contains(i.columns[:len(columns)], c) })
}

// scansUpTo is the number of rows whose scan nobody notices.
const scansUpTo = 10_000

// surveyIndexes compares each table that exists with the one that Migrate would make.
func (s *Store) surveyIndexes(ctx context.Context, survey *hidden.Survey) error {
	l := s.layout()
	for _, m := range s.steps(l) {
		for _, t := range m.tables {
			if !l.tables[t.name] {
				continue
			}
			stored, err := s.indexesOn(ctx, t.name)
			if err != nil {
				return err
			}
			s.compareIndexes(t, stored, survey)
			if t.name == l.users {
				if err := s.surveyEmailIndex(ctx, t, stored, survey); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *Store) compareIndexes(t table, stored []storedIndex, survey *hidden.Survey) {
	l := s.layout()
	for _, columns := range append([][]string{t.primaryKey}, t.unique...) {
		if t.name == l.userGroups || t.name == l.userPermissions {
			// Django names the first column after the user model.
			columns = slices.Clone(columns)
			if i := slices.Index(columns, "user_id"); i >= 0 {
				columns[i] = l.userColumnOf[t.name]
			}
		}
		serves := func(i storedIndex) bool { return i.unique && len(i.columns) == len(columns) && i.begins(columns) }
		if columns != nil && !slices.ContainsFunc(stored, serves) {
			survey.MissingIndexes = append(survey.MissingIndexes, s.createIndex("UNIQUE INDEX", t, columns, "uniq", s.quoteAll(columns)))
		}
	}
	for _, columns := range t.indexes {
		if slices.ContainsFunc(stored, func(i storedIndex) bool { return i.begins(columns) }) {
			continue
		}
		list := &survey.MissingIndexes
		// guardian 3.1 drops this one. Checks and lists go by the holder's key.
		if slices.Contains(columns, "object_pk") {
			list = &survey.HelpfulIndexes
		}
		*list = append(*list, s.createIndex("INDEX", t, columns, "idx", s.quoteAll(columns)))
	}
}

// surveyEmailIndex looks for the index that Django's own user model lacks.
func (s *Store) surveyEmailIndex(ctx context.Context, users table, stored []storedIndex, survey *hidden.Survey) error {
	info, ok := s.layout().userColumns["email"]
	if !ok || slices.ContainsFunc(stored, func(i storedIndex) bool { return strings.Contains(i.columns[0], "email") }) {
		return nil
	}
	large, err := s.exists(ctx, "SELECT 1 FROM {users} LIMIT 1 OFFSET ?", scansUpTo)
	if large {
		on := s.quote("email")
		if s.dialect != dialect.MySQL {
			on = s.lower(on, info)
		}
		survey.HelpfulIndexes = append(survey.HelpfulIndexes, s.createIndex("INDEX", users, []string{"email"}, "lower", on))
	}
	return err
}

func (s *Store) createIndex(kind string, t table, columns []string, suffix, on string) string {
	return fmt.Sprintf("CREATE %s %s ON %s (%s)", kind, t.indexName(columns, suffix), s.quote(t.name), on)
}

// indexesOn leaves out the indexes that cover only some rows, or are not finished.
func (s *Store) indexesOn(ctx context.Context, table string) ([]storedIndex, error) {
	// SQLite lists no index for an integer primary key, which is the table's own order.
	query := `SELECT name, is_unique, part FROM (
		SELECT l.name, l."unique" AS is_unique, c.seqno,
			COALESCE(c.name, (SELECT substr(sql, instr(sql, '(')) FROM sqlite_master WHERE name = l.name), '') AS part
		FROM pragma_index_list(?0) l, pragma_index_info(l.name) c WHERE NOT l.partial
		UNION ALL SELECT '', 1, pk, name FROM pragma_table_info(?0) WHERE pk > 0) ORDER BY name, seqno`
	switch s.dialect {
	case dialect.MySQL:
		query = `SELECT index_name, non_unique = 0, COALESCE(column_name, '') FROM information_schema.statistics
			WHERE table_schema = DATABASE() AND table_name = ? ORDER BY index_name, seq_in_index`
	case dialect.PG:
		query = `SELECT indexrelid::text, indisunique, btrim(pg_get_indexdef(indexrelid, k, true), '"')
			FROM pg_index, generate_series(1, indnkeyatts) k
			WHERE indrelid = to_regclass(quote_ident(?)) AND indisvalid AND indpred IS NULL ORDER BY indexrelid, k`
	default:
	}
	type part struct {
		index, column string
		unique        bool
	}
	parts, err := collect(ctx, s, func(p *part) []any { return []any{&p.index, &p.unique, &p.column} }, query, table)
	var indexes []storedIndex
	for i, p := range parts {
		if i == 0 || p.index != parts[i-1].index {
			indexes = append(indexes, storedIndex{unique: p.unique})
		}
		last := &indexes[len(indexes)-1]
		last.columns = append(last.columns, p.column)
	}
	return indexes, err
}
