package sqltext_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/sqldb/sqltext"
)

var (
	lite = sqldb.DialectOf(sqlitedialect.New()).Traits().Syntax
	my   = sqldb.DialectOf(mysqldialect.New()).Traits().Syntax
	pg   = sqldb.DialectOf(pgdialect.New()).Traits().Syntax
)

// describe writes an outline as "[WITH names] tables + arms", with ? for an item that is no table.
func describe(s sqltext.Select) string {
	var parts []string
	if s.With != nil {
		parts = append(parts, fmt.Sprint(s.With))
	}
	for _, source := range s.From {
		switch {
		case source.Subquery != nil:
			parts = append(parts, "("+describe(*source.Subquery)+")")
		case source.Table == "":
			parts = append(parts, "?")
		default:
			parts = append(parts, source.Table)
		}
	}
	for _, arm := range s.Unions {
		parts = append(parts, "+ "+describe(arm))
	}
	return strings.Join(parts, " ")
}

var queries = []struct {
	dialect   sqltext.Syntax
	sql, want string
}{
	{pg, `SELECT 1`, ""},
	{pg, `SELECT x.from, EXTRACT(day FROM t), a IS DISTINCT FROM b FROM Docs d, "Big ""One""" WHERE 1 IN (SELECT 1 FROM z)`, `docs Big "One"`},
	{pg, `SELECT * FROM s.a NATURAL LEFT OUTER JOIN b JOIN c USING (id) JOIN d ON d.order = ARRAY[1, x[2]] FOR UPDATE OF a, b`, "s.a b c d"},
	{pg, `SELECT * FROM ONLY a, "s.b", unnest(x) u, LATERAL (SELECT 1 FROM c) l, ((d JOIN e ON true))`, "a ? ? (c) d e"},
	{pg, `SELECT E'\' FROM x', '\', $q$ ' FROM y $q$ /* /* */ FROM z */ FROM a -- , b`, "a"},
	{my, "SELECT '\\' FROM x', \"\\\" FROM y\", 1--1 FROM `a``b` # , c\n STRAIGHT_JOIN D", "a`b D"},
	{my, `SELECT * FROM a x USE INDEX FOR JOIN (i) FORCE INDEX FOR ORDER BY (j), b PARTITION (p) y, c FOR SYSTEM_TIME ALL z`, "a b ?"},
	{lite, "SELECT '\\' FROM [a b] INDEXED BY i, `c` NOT INDEXED LIMIT 1, 2", "a b c"},
	{pg, `WITH a (x) AS NOT MATERIALIZED (SELECT 1), RECURSIVE b AS (SELECT 2) CYCLE x SET y USING z, c AS (SELECT 3) SELECT d, e FROM a`, "[a b c] a"},
	{lite, `SELECT * FROM a EXCEPT SELECT * FROM b UNION ALL SELECT * FROM c INTERSECT SELECT * FROM d`, "a + c"},
	{pg, `(SELECT * FROM a) EXCEPT ((SELECT * FROM b) UNION (SELECT * FROM c)) UNION ((SELECT * FROM d) UNION (SELECT * FROM e))`, "a + d + e"},
}

func TestParse(t *testing.T) {
	t.Parallel()
	for _, tt := range queries {
		if got := describe(sqltext.Parse(tt.dialect, tt.sql)); got != tt.want {
			t.Errorf("%s\ngot %q, want %q", tt.sql, got, tt.want)
		}
	}
}

func TestParseUnfinished(t *testing.T) {
	t.Parallel()
	for _, tt := range []struct {
		dialect       sqltext.Syntax
		sql, want     string
		seesLaterWith bool
	}{
		{pg, `EXPLAIN SELECT * FROM a UNION SELECT * FROM b `, "b", false},
		{pg, `WITH a AS (SELECT 1) SELECT * FROM x WHERE id IN (WITH b AS (SELECT 1) SELECT * FROM c `, "[a b] c", false},
		{pg, `(WITH a AS (SELECT 1) SELECT * FROM a) UNION (SELECT * FROM b `, "b", false},
		{pg, `WITH a AS (SELECT 1), b AS (SELECT * FROM b `, "[a] b", false},
		{pg, `WITH RECURSIVE a AS (SELECT 1), b AS (SELECT * FROM (SELECT * FROM c `, "[a b] c", true},
		{lite, `WITH a AS (SELECT * FROM b `, "[a] b", true},
	} {
		s := sqltext.ParseUnfinished(tt.dialect, tt.sql)
		if got := describe(s); got != tt.want || s.SeesLaterWith != tt.seesLaterWith {
			t.Errorf("%s\ngot %q and %v", tt.sql, got, s.SeesLaterWith)
		}
	}
}

func TestFind(t *testing.T) {
	t.Parallel()
	const sql = `SELECT * FROM a "X" JOIN b x ON 1 = 1, c, f(1) AS Y (z)`
	for _, tt := range []struct {
		dialect     sqltext.Syntax
		alias, want string
	}{
		{pg, "X", "a , c, f(1) AS Y (z)"},
		{pg, "x", "b , c, f(1) AS Y (z)"},
		{pg, "c", "c , f(1) AS Y (z)"},
		{lite, "C", "c , f(1) AS Y (z)"},
		{pg, "y", " "},
		{pg, "C", "missing"},
		{pg, "a", "missing"},
		{pg, "z", "missing"},
	} {
		source, ok := sqltext.Parse(tt.dialect, sql).Find(tt.dialect, tt.alias)
		got := source.Table + " "
		if source.Comma > 0 {
			got += sql[source.Comma:]
		}
		if !ok {
			got = "missing"
		}
		if got != tt.want {
			t.Errorf("%s on %v: got %q, want %q", tt.alias, tt.dialect, got, tt.want)
		}
	}
}

// The filter's join is put in at a source's Comma.
func FuzzCommaIsAComma(f *testing.F) {
	for _, tt := range queries {
		for end := range len(tt.sql) + 1 {
			f.Add(tt.sql[:end])
		}
	}
	f.Fuzz(func(t *testing.T, sql string) {
		for _, d := range []sqltext.Syntax{lite, my, pg} {
			sqltext.Tables(d, sqltext.ReplaceLiterals(d, sql, strings.ToUpper))
			for _, source := range append(sqltext.Parse(d, sql).From, sqltext.ParseUnfinished(d, sql).From...) {
				if source.Comma > 0 && sql[source.Comma] != ',' {
					t.Errorf("%v has no comma at %d", d, source.Comma)
				}
			}
		}
	})
}
