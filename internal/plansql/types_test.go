package plansql_test

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// A pair is a Go type over a column. It is tested on the values and on NULL.
type pair struct {
	test           func(t *testing.T, d database)
	column, values string
}

// conditions returns every kind of test of v against the constants, and their negations.
func conditions(v plan.Operand, constants []schema.Value) []*plan.Node {
	var at plan.Place
	nodes := []*plan.Node{plan.In(v, constants, at), plan.Compare(plan.Equal, v, v, at)}
	for _, c := range append(constants, schema.Value{}, schema.OfString("x"), schema.OfInt(24)) {
		nodes = append(nodes, plan.Compare(plan.Equal, v, plan.Const(c), at), plan.Compare(plan.Less, v, plan.Const(c), at))
		if text := []rune(c.Text()); c.IsString() && len(text) > 0 && v.Kind().Sample().IsString() && !v.Field.Nullable {
			first, last := plan.Const(schema.OfString(string(text[0]))), plan.Const(schema.OfString(string(text[len(text)-1])))
			nodes = append(nodes, plan.Match(plan.OpPrefix, v, first, at), plan.Match(plan.OpSuffix, v, last, at), plan.Match(plan.OpContains, v, last, at))
		}
	}
	for _, n := range nodes {
		nodes = append(nodes, plan.Not(n))
	}
	return nodes
}

// agrees requires that SQL selects the rows that a plan allows once Bun has read
// them as T. A row that Bun cannot read must not be selected by its value.
func agrees[T any](t *testing.T, d database) {
	t.Helper()
	var ids []int64
	if err := d.db.NewRaw("SELECT id FROM cell ORDER BY id").Scan(d.ctx, &ids); err != nil {
		t.Fatal(err)
	}
	record, rows, constants := cellRecord[T](), []*cell[T](nil), []schema.Value(nil)
	for _, id := range ids {
		row := &cell[T]{ID: id}
		if d.db.NewSelect().Model(row).WherePK().Scan(d.ctx) != nil {
			continue
		}
		rows = append(rows, row)
		if v := record.Field("v").Read(record.Row(row)); v.Kind != schema.BadValue {
			constants = append(constants, v)
		}
	}
	if len(rows) < 2 {
		t.Fatal("Bun reads no value")
	}
	// This reads the value, which a test against another type would not.
	v := columnOf(record, "v")
	isRead := plan.Compare(plan.Equal, v, v, plan.Place{})
	for _, n := range conditions(v, constants) {
		if len(rows) < len(ids) {
			n = plan.And(n, isRead)
		}
		var want []int64
		for _, row := range rows {
			if n.Eval(&plan.Env{Object: record.Row(row)}) == plan.Yes {
				want = append(want, row.ID)
			}
		}
		d.expect(t, record, n, want)
	}
}

func refused[T any](t *testing.T, d database) {
	t.Helper()
	record := cellRecord[T]()
	v := columnOf(record, "v")
	for _, other := range []plan.Operand{v, plan.Const(v.Field.Zero())} {
		_, err := d.join(record, plan.Compare(plan.Less, v, other, plan.Place{}))
		if !errors.As(err, new(*plan.Error)) || !strings.Contains(err.Error(), "the column v of cell") || !strings.Contains(err.Error(), "make the") {
			t.Errorf("got %v, want a refusal with the column and the way out", err)
		}
	}
}

func testPairs(t *testing.T, db *bun.DB, pairs []pair) {
	t.Helper()
	for _, p := range pairs {
		t.Run(p.column, func(t *testing.T) {
			var rows []string
			for i, value := range strings.Split("NULL, "+p.values, ", ") {
				rows = append(rows, fmt.Sprintf("(%d, %s)", i+1, value))
			}
			exec(t, db, "DROP TABLE IF EXISTS cell", "CREATE TABLE cell (id int PRIMARY KEY, v "+p.column+")", "INSERT INTO cell VALUES "+strings.Join(rows, ", "))
			p.test(t, newDatabase(t, db))
		})
	}
}

const (
	twins   = "'a', 'A', 'á', 'a ', '%', ''"
	numbers = "0, 9, 10, -1"
	times   = "'2030-01-01 00:00:00', '2030-01-01 03:00:00', '1999-12-31 23:59:59'"
	dates   = "'2030-01-01', '1999-12-31'"
	ids     = "'0a000000-0000-1000-8000-00000000000f', 'F0000000-00AB-1000-8000-000000000001', '0b00000000001000800000000000000f'"
	flags   = "'1', '0', 'true', 'f', 'maybe'"
)

func TestPostgresTypes(t *testing.T) {
	t.Parallel()
	db := dbtest.ReopenWith(t, dbtest.Postgres(t), "timezone", "America/New_York")
	exec(t, db, "CREATE EXTENSION citext", "CREATE TYPE mood AS ENUM ('z', 'a')", "CREATE DOMAIN wall AS timestamp", "CREATE DOMAIN deadline AS wall",
		"CREATE DOMAIN code AS char(3)", "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
	testPairs(t, db, []pair{
		{agrees[string], "text", twins}, {agrees[string], "citext", twins}, {agrees[string], "varchar(9) COLLATE loose", twins},
		{agrees[*string], "char(3)", twins}, {agrees[string], "code", twins}, {agrees[string], "mood", "'z', 'a'"},
		{agrees[string], "uuid", ids}, {agrees[string], "inet", "'10.0.0.1', '10.0.0.0/8', '::1'"}, {agrees[string], "cidr", "'10.0.0.1'"},
		{agrees[string], "macaddr", "'08-00-2B-01-02-03'"}, {agrees[string], "numeric(9,2)", numbers}, {agrees[string], "int", numbers},
		{agrees[string], "time", "'09:30'"}, {agrees[string], "interval", "'1 day'"}, {agrees[string], "jsonb", `'{"a":1}'`}, {agrees[string], "int[]", "'{1}'"},
		{agrees[int64], "smallint", numbers}, {agrees[int64], "numeric(20)", numbers}, {agrees[*uint64], "numeric", "0, 18446744073709551615"},
		{agrees[bool], "boolean", "TRUE, FALSE"}, {agrees[bool], "int", numbers}, {agrees[*bool], "text", flags},
		{agrees[float64], "double precision", "0.1, -1, 'NaN', '-Infinity'"}, {agrees[float64], "numeric", "0.1, 2, 'NaN'"}, {agrees[sql.NullFloat64], "int", numbers},
		{agrees[time.Time], "timestamptz", times + ", 'infinity'"}, {agrees[*time.Time], "timestamp(3)", times}, {agrees[time.Time], "deadline", times},
		{agrees[time.Time], "date", dates}, {agrees[uuid.UUID], "uuid", ids}, {agrees[uuid.NullUUID], "varchar(36)", ids},

		{refused[string], "date", dates}, {refused[string], "timestamptz", times}, {refused[string], "double precision", "1"},
		{refused[string], "bytea", "'a'"}, {refused[string], "point", "'(1,2)'"}, {refused[int64], "text", "'1'"}, {refused[int64], "numeric(9,2)", "1"},
		{refused[float64], "real", "0.1"}, {refused[time.Time], "text", times}, {refused[uuid.UUID], "bytea", "'a'"},
	})
}

func TestMySQLTypes(t *testing.T) {
	t.Parallel()
	testPairs(t, dbtest.MySQL(t), []pair{
		{agrees[string], "varchar(9)", twins}, {agrees[*string], "char(3)", twins}, {agrees[string], "text CHARACTER SET latin1", twins},
		{agrees[string], "varchar(9) CHARACTER SET utf16", twins}, {agrees[string], "varbinary(9)", twins}, {agrees[string], "binary(1)", "'a', 'A'"},
		{agrees[string], "enum('z','a','1')", "'z', 'a', '1'"}, {agrees[string], "set('z','a')", "'a,z', 'a', ''"}, {agrees[string], "uuid", ids},
		{agrees[string], "decimal(9,2)", numbers}, {agrees[string], "int(5) zerofill", "0, 9, 10"}, {agrees[string], "year", "2024, 0"},
		{agrees[string], "time", "'09:30'"}, {agrees[string], "inet6", "'::1', '2001:DB8::1'"}, {agrees[string], "json", `'{"a":1}'`},
		{agrees[int64], "tinyint", numbers}, {agrees[uint64], "bigint unsigned", "0, 18446744073709551615"}, {agrees[int64], "int(5) zerofill", "0, 9"},
		{agrees[int64], "year", "2024, 1999"}, {agrees[int64], "decimal(20)", numbers}, {agrees[int64], "varchar(20)", "'9', '10', '09', '9007199254740993', '9007199254740992', '9x'"},
		{agrees[bool], "bool", numbers}, {agrees[*bool], "varchar(9)", flags}, {agrees[bool], "enum('true','false')", "'true', 'false'"},
		{agrees[float64], "double", "0.1, -1"}, {agrees[float64], "decimal(9,2)", "0.1, 2"},
		{agrees[time.Time], "datetime(6)", times + ", '0000-00-00'"}, {agrees[*time.Time], "timestamp NULL", times}, {agrees[time.Time], "date", dates},
		{agrees[uuid.UUID], "uuid", ids}, {agrees[uuid.NullUUID], "char(36)", ids},

		{refused[string], "date", dates}, {refused[string], "double", "1"}, {refused[string], "bit(8)", "1"}, {refused[bool], "bit(1)", "1"},
		{refused[int64], "decimal(9,2)", "1"}, {refused[int64], "enum('2','1')", "'1'"}, {refused[float64], "float", "0.1"},
		{refused[float64], "varchar(9)", "'1'"}, {refused[time.Time], "varchar(30)", times}, {refused[uuid.UUID], "binary(16)", "'a'"},
	})
}

func TestSQLiteTypes(t *testing.T) {
	t.Parallel()
	testPairs(t, dbtest.SQLite(t), []pair{
		{agrees[string], "text COLLATE NOCASE", twins}, {agrees[*string], "", twins + ", 9, 2.5, X'62'"}, {agrees[string], "blob", "X'61', 'b'"},
		{agrees[string], "string", "'a', 9, 10, 2.5"}, {agrees[string], "integer", numbers}, {agrees[string], "uuid", ids},
		{agrees[int64], "integer", numbers + ", '', 2.5"}, {agrees[int64], "text", "'9', '10', '09', '9x'"}, {agrees[*int64], "", "9, '10', 'x'"},
		{agrees[int64], "decimal(9,2)", numbers}, {agrees[int64], "timestamp", numbers},
		{agrees[bool], "bool", flags + ", 2"}, {agrees[*bool], "text", flags}, {agrees[bool], "", flags + ", 0"},
		{agrees[float64], "real", "0.1, -1, 9e999, 'NaN'"}, {agrees[sql.NullFloat64], "decimal", "0.1, 2"},
		{agrees[time.Time], "datetime", times + ", '2030-01-01T05:30:00+05:30', 'never'"}, {agrees[*time.Time], "date", dates},
		{agrees[time.Time], "timestamptz", times}, {agrees[time.Time], "", times}, {agrees[uuid.UUID], "char(32)", ids}, {agrees[uuid.NullUUID], "uuid", ids},

		{refused[string], "date", dates}, {refused[string], "real", "1"}, {refused[int64], "real", "1"}, {refused[float64], "text", "'1'"},
		{refused[time.Time], "integer", "1"}, {refused[uuid.UUID], "blob", "X'61'"},
	})
}
