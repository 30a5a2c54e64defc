package sqldb_test

import (
	"strings"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/sqldb/cond"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// oddTexts are what collations ignore, expand, join to a neighbour, or sort first or last.
var oddTexts = []string{
	"", " ", "\t", "\x01", "\u200b", "\u0301", "\u0306", "\u0338", "\u00b7", "ß", "æ", "ǆ", "ﷺ", "и", "เ", "ก",
	"α", "ω", "中", "\ufffd", "\uffff", "😀", "\U0010ffff", "h", "L", "z", "ÿ", "\u007f",
}

// prefixCases returns prefixes, and texts that go on from each in odd ways.
func prefixCases() (prefixes, texts []string) {
	for c := ' '; c <= '~'; c++ {
		prefixes = append(prefixes, string(c), "c"+string(c))
	}
	for _, odd := range oddTexts[1:] {
		prefixes = append(prefixes, odd, odd+"a", odd+"-", "l"+odd, "-"+odd)
	}
	prefixes = append(dbtest.Some(prefixes, 40), `a\b`, "it's", "a*", "a?", "a[", "a%", "a_", "a!", "abcdefgh")
	for _, prefix := range prefixes {
		for _, odd := range oddTexts {
			texts = append(texts, prefix+odd)
		}
	}
	return prefixes, texts
}

// indexedCollations returns those under which an index finds a prefix, and a hint that forces it.
func indexedCollations(t *testing.T, db *bun.DB) (collations []string, hint string) {
	switch db.Dialect().Name() {
	case dialect.MySQL:
		// Each server has only some of these.
		err := db.NewRaw("SELECT collation_name FROM information_schema.collations WHERE collation_name REGEXP ?",
			"^(utf8mb4_(general_ci|unicode(_520)?_ci|0900_a[is]_c[is])|uca1400(_nopad)?_a[is]_c[is])$").Scan(t.Context(), &collations)
		if err != nil {
			t.Fatal(err)
		}
		for i, name := range collations {
			collations[i] = "utf8mb4_" + strings.TrimPrefix(name, "utf8mb4_")
		}
		return collations, " FORCE INDEX (by_name)"
	case dialect.PG:
		return []string{`"C"`, `"default"`}, ""
	default:
		return []string{"BINARY", "NOCASE", "RTRIM"}, ""
	}
}

func TestTheIndexedTestOfAPrefixMissesNoText(t *testing.T) {
	t.Parallel()
	prefixes, texts := prefixCases()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		collations, hint := indexedCollations(t, db)
		run := func(statement string, args ...any) {
			t.Helper()
			if _, err := db.ExecContext(t.Context(), statement, args...); err != nil {
				t.Fatal(err)
			}
		}
		rows := make([]sqldb.Fragment, len(texts))
		for i, text := range texts {
			rows[i] = bun.SafeQuery("(?)", text)
		}
		quote := func(s string) string { return db.QueryGen().FormatQuery("?", s) }
		for _, collation := range collations {
			run("CREATE TABLE named (name VARCHAR(9) COLLATE " + collation + ")")
			run("INSERT INTO named VALUES ?", bun.List(rows))
			run("CREATE INDEX by_name ON named (name)")
			table, err := sqldb.ReadTable(t.Context(), db, "named")
			if err != nil {
				t.Fatal(err)
			}
			column := sqldb.Column{SQL: "name"}
			column.Type, _ = table.Column("name")
			if test := sqldb.DialectOf(db.Dialect()).IndexedPrefix(column, "ab", quote); test == cond.Always {
				t.Errorf("%s: no index can find a prefix", collation)
			}
			for _, prefix := range prefixes {
				var found []string
				test := sqldb.DialectOf(db.Dialect()).IndexedPrefix(column, prefix, quote)
				if test == cond.Always {
					continue
				}
				if err := db.NewRaw("SELECT name FROM named"+hint+" WHERE ?", bun.Safe(test)).Scan(t.Context(), &found); err != nil {
					t.Fatal(err)
				}
				if got, want := countPrefixed(found, prefix), countPrefixed(texts, prefix); got != want {
					t.Errorf("%s: %+q finds %d of the %d texts that begin with %+q", collation, test, got, want, prefix)
				}
			}
			run("DROP TABLE named")
		}
	})
}

func countPrefixed(texts []string, prefix string) (n int) {
	for _, text := range texts {
		if strings.HasPrefix(text, prefix) {
			n++
		}
	}
	return n
}
