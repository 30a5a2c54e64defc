package sqltext_test

import (
	"fmt"
	"testing"

	"github.com/regent-auth/regent/internal/sqldb/sqltext"
)

func TestOnlyClausesThatMeanTheSameInASubqueryArePlain(t *testing.T) {
	t.Parallel()
	const from = " FROM t JOIN marker "
	for _, tt := range []struct {
		sql     string
		isPlain bool
		rows    int
	}{
		{"SELECT t.a, b, t.*" + from + "WHERE (a = 1) OR (t.b IN ('x', 'y')) ORDER BY a DESC NULLS LAST LIMIT 5 OFFSET 10", true, 15},
		{"SELECT t.a, u.a AS u__a FROM t LEFT JOIN u ON u.id = t.u JOIN marker ORDER BY a LIMIT 5", true, 5},
		{"SELECT a" + from + "OFFSET 5", true, 0},
		{"SELECT a" + from + "LIMIT 5, 10", true, 0},
		{"SELECT a" + from + "LIMIT 18446744073709551615 OFFSET 5", true, 0},
		{"SELECT a" + from + "JOIN u ON u.id = t.u LIMIT 5", false, 5},
		{"SELECT a" + from + ", u LIMIT 5", false, 5},
		{"SELECT a" + from + "LIMIT 5 FOR UPDATE SKIP LOCKED", false, 5},
		{"SELECT a" + from + "WHERE a < random() LIMIT 5", false, 5},
		{"SELECT a" + from + "WHERE a IN (SELECT a FROM u) LIMIT 5", false, 5},
		{"SELECT a" + from + "ORDER BY 1 LIMIT 5", false, 5},
		{"SELECT a" + from + "ORDER BY b, (1) LIMIT 5", false, 5},
		{"SELECT a AS b" + from + "ORDER BY b LIMIT 5", false, 5},
		{"SELECT a AS u__b" + from + "ORDER BY u__b LIMIT 5", false, 5},
		{"SELECT DISTINCT a" + from + "LIMIT 5", false, 0},
		{"SELECT sum(a)" + from + "LIMIT 5", false, 0},
		{"SELECT a" + from + "GROUP BY a LIMIT 5", false, 0},
		{"SELECT a" + from + "EXCEPT SELECT a FROM u WHERE a = 1 LIMIT 5", false, 0},
		{"WITH u AS (SELECT 1) SELECT a" + from + "LIMIT 5", false, 0},
	} {
		for _, syntax := range []sqltext.Syntax{lite, my, pg} {
			if c := sqltext.ParseClauses(syntax, tt.sql, "marker"); c.IsPlain != tt.isPlain || c.Rows != tt.rows {
				t.Errorf("%s: IsPlain is %v, and Rows is %d", tt.sql, c.IsPlain, c.Rows)
			}
		}
	}
}

func TestClausesGiveTheirTextAndTheColumnsThatTheyMayMean(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		`SELECT a FROM t WHERE ("t"."a" = ')') AND (b IN (1, 2)) ORDER BY t.c DESC, t.d LIMIT 1`: `("t"."a" = ')') AND (b IN (1, 2)); t.c DESC, t.d; ` +
			`[{t a} { b} {t c} {t d}] [{{t a} = ')'} {{ b} IN (1, 2)}] {t c} true`,
		"SELECT a FROM t WHERE a = 1 OR last = 2":    "a = 1 OR last = 2; ; [{ a} { last}] [] { } false",
		"SELECT a FROM t ORDER BY t.a + 1":           "; t.a + 1; [{t a}] [] { } false",
		"SELECT t.a, u.b, v.* FROM t ORDER BY b ASC": "; b ASC; [{ b} {u b} {v b}] [] { b} false",
	} {
		c := sqltext.ParseClauses(pg, sql, "")
		if got := fmt.Sprintf("%s; %s; %v %v %v %v", c.Where, c.Order, c.Columns, c.Equalities, c.SortedBy, c.IsDescending); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", sql, got, want)
		}
	}
}
