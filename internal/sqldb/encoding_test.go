package sqldb_test

import (
	"testing"

	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/regent-auth/regent/internal/sqldb"
)

func TestSafeLiterals(t *testing.T) {
	t.Parallel()
	lite, my := sqldb.Unconnected(sqlitedialect.New(), ""), sqldb.Unconnected(mysqldialect.New(), "")
	pg, ascii := sqldb.Unconnected(pgdialect.New(), "UTF8 UTF8"), sqldb.Unconnected(pgdialect.New(), "UTF8 SQL_ASCII")
	for _, tt := range []struct {
		db        *sqldb.DB
		sql, want string
	}{
		{lite, `'a\é', ''`, `'a\é', ''`},
		{pg, `'a\''é', '', 'b', "é'\"`, `E'a\134''\U000000E9', '', 'b', "é'\"`},
		{pg, `E'\n', '\x00'`, `E'\n', E'\134x00'`},
		{ascii, `'é\'`, `E'é\134'`},
		{my, `'\\''é', '', 'b'`, `_utf8mb4 X'5c27c3a9', _utf8mb4 X'', 'b'`},
		{my, "X'', `é''`", "X'', `é''`"},
	} {
		got := tt.db.SafeLiterals(tt.sql)
		if got != tt.want || tt.db.SafeLiterals(got) != got {
			t.Errorf("%s\ngot %s, want %s, and no change the second time", tt.sql, got, tt.want)
		}
	}
}
