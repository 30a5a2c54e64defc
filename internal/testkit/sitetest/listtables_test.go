package sitetest_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// A register is a site with the one model T, whose rows have a column n that numbers them.
type register[T any] struct{ office }

const viewRow = "reg.view_row"

func newRegister[T any](o office, rules string, junctions ...store.Junction) register[T] {
	o.t.Helper()
	return register[T]{office{o.instance(func(c *regent.Config) {
		c.Models = []authz.Model{store.ModelOf[T]("reg", junctions...).Named("row")}
		c.Policies = fstest.MapFS{"row.rego": {Data: []byte("package rules.reg.row\n" + rules)}}
	}), o.ann}}
}

func bareOffice(t *testing.T, db *bun.DB) office {
	t.Helper()
	f := newFixture(t, db, func(c *regent.Config) { c.Models = []authz.Model{store.ModelOf[Gauge]("reg").Named("row")} })
	return office{f, f.addUser("ann")}
}

func eachBareOffice(t *testing.T, test func(t *testing.T, o office)) {
	t.Helper()
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) { test(t, bareOffice(t, db)) })
}

func (o office) runAll(statements ...string) {
	o.t.Helper()
	for _, statement := range statements {
		_, err := o.db.ExecContext(o.t.Context(), statement)
		o.ok(err)
	}
}

func (o office) pick(sqlite, mysql, postgres string) string {
	return map[string]string{"sqlite": sqlite, "mysql": mysql, "pg": postgres}[o.db.Dialect().Name().String()]
}

func (r register[T]) rows() (rows []T) {
	r.t.Helper()
	r.ok(r.db.NewSelect().Model(&rows).Order("n").Scan(r.t.Context()))
	return rows
}

func (r register[T]) list() (listed []int, _ error) {
	q, err := r.Filter(r.t.Context(), r.ann, viewRow, r.db.NewSelect().Model((*T)(nil)).Column("n").Order("n"))
	if err != nil {
		return nil, err
	}
	return listed, q.Scan(r.t.Context(), &listed)
}

func (r register[T]) grantRow(n int) {
	r.t.Helper()
	r.ok(r.Store().Grants().Add(r.t.Context(), store.ForUser(r.ann.ID), viewRow, &r.rows()[n-1]))
}

// expect requires the checks of the rows, in order, to be as in want: "y" allows,
// "n" refuses and "!" fails. The list must have just the allowed rows.
func (r register[T]) expect(name, want string) {
	r.t.Helper()
	got, allowed := "", []int(nil)
	for i, row := range r.rows() {
		switch ok, err := r.HasObjectPerm(r.t.Context(), r.ann, viewRow, &row); {
		case err != nil:
			got += "!"
		case ok:
			got, allowed = got+"y", append(allowed, i+1)
		default:
			got += "n"
		}
	}
	if listed, err := r.list(); got != want || err != nil || !slices.Equal(listed, allowed) {
		r.t.Errorf("%s: the checks are %s, want %s; the list is %v, %v", name, got, want, listed, err)
	}
}

func (r register[T]) expectRefusal(naming string) {
	r.t.Helper()
	if listed, err := r.list(); !errors.Is(err, authz.ErrNotFilterable) || !strings.Contains(err.Error(), naming) {
		r.t.Errorf("got %v, %v; want a refusal that names %s", listed, err, naming)
	}
}

type Lease struct {
	bun.BaseModel `bun:"table:regent_billing.Leases,alias:l"`

	ID     uuid.UUID `bun:",pk"`
	N      int
	EndsAt time.Time
}

func TestATableInAnotherSchema(t *testing.T) {
	eachBareOffice(t, func(t *testing.T, o office) {
		switch o.db.Dialect().Name().String() {
		case "pg":
			o.db = dbtest.ReopenWith(t, o.db, "timezone", "America/New_York")
			o.runAll("CREATE SCHEMA regent_billing")
		case "mysql":
			o.runAll("CREATE DATABASE regent_billing")
			defer o.runAll("DROP DATABASE regent_billing")
		default:
			o.db.SetMaxOpenConns(1)
			o.runAll("ATTACH ':memory:' AS regent_billing")
		}
		table, now := o.pick("regent_billing.Leases", "regent_billing.Leases", `regent_billing."Leases"`), time.Date(2024, 3, 3, 1, 44, 54, 0, time.UTC)
		o.runAll("CREATE TABLE " + table + " (id uuid PRIMARY KEY, n int, ends_at " + o.pick("datetime", "datetime", "timestamp") + ")")
		o.insert(&[]Lease{{ID: uuid.New(), N: 1, EndsAt: now.Add(-time.Hour)}, {ID: uuid.New(), N: 2, EndsAt: now.Add(time.Hour)}})
		newRegister[Lease](o, "allow if input.obj.ends_at > input.now").expect("a lease that has ended", "ny")
		r := newRegister[Lease](o, "")
		r.grantRow(1)
		r.expect("a grant", "yn")
	})
}

type Entry[K, V any] struct {
	bun.BaseModel `bun:"table:entry,alias:e"`

	ID     K `bun:",pk"`
	N      int
	V      V
	Shown  string         `bun:",scanonly"`
	Parent *Entry[K, V]   `bun:"rel:belongs-to,join:v=id"`
	Copies []*Entry[K, V] `bun:"rel:has-many,join:id=v"`
}

func TestViewsAndTemporaryTables(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		o.db.SetMaxOpenConns(1)
		o.runAll("CREATE TABLE base (id int, n int, v varchar(9))", "INSERT INTO base VALUES (1, 1, 'a'), (2, 2, 'A'), (3, 3, 'b')")
		for _, kind := range []string{"VIEW", "TEMPORARY TABLE", o.pick("TEMP VIEW", "TABLE", "MATERIALIZED VIEW")} {
			o.runAll("CREATE " + kind + " entry AS SELECT id + 0 AS id, n, v FROM base")
			r := newRegister[Entry[int64, string]](o, `allow if input.obj.v == "a"`)
			r.grantRow(3)
			r.expect(kind, "yny")
			o.runAll("DROP " + strings.NewReplacer("TEMPORARY ", "", "TEMP ", "").Replace(kind) + " entry")
		}
	})
}

func TestAMissingTableOrColumnIsAnError(t *testing.T) {
	eachBareOffice(t, func(t *testing.T, o office) {
		r := newRegister[Entry[int64, int64]](o, "allow if input.obj.v == 1")
		r.expectRefusal("entry")
		o.runAll("CREATE TABLE entry (id int, n int)", "INSERT INTO entry VALUES (1, 1)")
		r.expectRefusal("column v")
		o.runAll("ALTER TABLE entry ADD v int DEFAULT 1")
		r.expect("once the column is there", "y")

		_, err := authz.New(t.Context(), authz.Config{
			Models:   []authz.Model{store.ModelOf[Entry[int64, int64]]("reg").Named("row")},
			Policies: fstest.MapFS{"row.rego": {Data: []byte("package rules.reg.row\nallow if input.obj.shown == \"x\"")}},
		})
		if err == nil || !strings.Contains(err.Error(), "shown") {
			t.Errorf("a rule on a scanonly field: %v", err)
		}
	})
}

func TestTypesAreFoundOnTheQuerysConnection(t *testing.T) {
	t.Parallel()
	o := bareOffice(t, dbtest.Postgres(t))
	o.runAll("CREATE SCHEMA acme", "CREATE TABLE acme.entry AS SELECT 1 AS id, 1 AS n, 7 AS v")
	tx, err := o.db.BeginTx(t.Context(), nil)
	o.ok(err)
	defer func() { o.ok(tx.Rollback()) }()
	_, err = tx.ExecContext(t.Context(), "SET LOCAL search_path = acme, public")
	o.ok(err)
	r := newRegister[Entry[int64, int64]](o, "allow if input.obj.v == 7")
	q, err := r.Filter(t.Context(), o.ann, viewRow, tx.NewSelect().Model((*Entry[int64, int64])(nil)).Column("n"))
	o.ok(err)
	o.expectIDs(q, 1)
}

func TestTypesAreFoundInTheContextsTransaction(t *testing.T) {
	t.Parallel()
	o := bareOffice(t, dbtest.Postgres(t))
	r := newRegister[Entry[int64, int64]](o, "allow if input.obj.v == 7")
	o.ok(r.Store().InTx(t.Context(), func(ctx context.Context) error {
		tx := r.Store().DB(ctx)
		_, err := tx.ExecContext(ctx, "CREATE TABLE entry AS SELECT 1 AS id, 1 AS n, 7 AS v")
		o.ok(err)
		subquery, err := r.Filter(ctx, o.ann, viewRow, o.db.NewSelect().Model((*Entry[int64, int64])(nil)).Column("n"))
		o.ok(err)
		o.expectIDs(tx.NewSelect().TableExpr("(?) AS s", subquery), 1)
		return nil
	}))
}

func TestARowIsNotListedForAnotherWithItsKey(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		const rule = "allow if input.obj.v == input.user.id"
		o.run("CREATE VIEW entry AS SELECT 1 AS id, 1 AS n, ? AS v UNION ALL SELECT 1, 2, 0", o.ann.ID)
		newRegister[Entry[int64, int64]](o, rule).expect("a view", "yn")
		if o.db.Dialect().Name().String() == "pg" {
			o.runAll("DROP VIEW entry", "CREATE TABLE entry (id int PRIMARY KEY, n int, v int)", "CREATE TABLE heir () INHERITS (entry)")
			o.run("INSERT INTO entry VALUES (1, 1, ?); INSERT INTO heir VALUES (1, 2, 0)", o.ann.ID)
			newRegister[Entry[int64, int64]](o, rule).expect("an inherited table", "yn")
		}
	})
}

// expectFromArchive requires that only row 1 of the table archive is listed, though
// a subquery hides its types.
func expectFromArchive[V any](o office, rule string) {
	o.t.Helper()
	r := newRegister[Entry[int64, V]](o, rule)
	q, err := r.Filter(o.t.Context(), o.ann, viewRow,
		o.db.NewSelect().Model((*Entry[int64, V])(nil)).Column("n").ModelTableExpr("(SELECT * FROM archive) AS e"))
	o.ok(err)
	o.expectIDSet(q, 1)
}

func TestASubqueryMayHaveAnotherCharacterSet(t *testing.T) {
	t.Parallel()
	o := bareOffice(t, dbtest.MySQL(t))
	o.runAll("CREATE TABLE entry (id int, n int, v text)", "CREATE TABLE archive (id int, n int, v text CHARACTER SET latin1)",
		"INSERT INTO archive VALUES (1, 1, 'legal'), (2, 2, 'légal')")
	expectFromArchive[string](o, `allow if input.obj.v != "légal"`)
}

func TestASubqueryMayHaveAnotherTypeOfTime(t *testing.T) {
	t.Parallel()
	db := dbtest.Postgres(t)
	for _, zone := range []string{"America/New_York", "Asia/Tokyo"} {
		o := bareOffice(t, dbtest.ReopenWith(t, db, "timezone", zone))
		o.runAll("CREATE DOMAIN moment AS timestamptz")
		for _, types := range [][2]string{{"timestamptz", "timestamp"}, {"timestamp", "timestamptz"}, {"date", "moment"}} {
			o.runAll("CREATE TABLE entry (id int, n int, v "+types[0]+")", "CREATE TABLE archive (id int, n int, v "+types[1]+")",
				"INSERT INTO archive VALUES (1, 1, '2024-03-03 02:44Z'), (2, 2, '2024-03-03 00:44Z')")
			expectFromArchive[time.Time](o, "allow if input.obj.v > input.now")
			o.runAll("DROP TABLE entry, archive")
		}
		o.runAll("DROP DOMAIN moment", "DELETE FROM auth_user")
	}
}

func TestAStringOverADecimalOfSQLite(t *testing.T) {
	t.Parallel()
	o := bareOffice(t, dbtest.SQLite(t))
	o.runAll("CREATE TABLE entry (id int, n int, v decimal)",
		"INSERT INTO entry VALUES (1, 1, 12345678.91), (2, 2, -1e30), (3, 3, 0.000015), (4, 4, 999999.75), (5, 5, 7), (6, 6, 'x'), (7, 7, 0.0001)")
	const printed = `{"1.234567891E+07", "-1E+30", "1.5E-05", "999999.75", "7", "0.0001"}`
	newRegister[Entry[int64, string]](o, "allow if input.obj.v in "+printed).expect("in", "yyyyyny")
	newRegister[Entry[int64, string]](o, `allow if input.obj.v != "7"`).expect("not equal", "yyyynyy")
}

func TestAStringOverADateIsRefused(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		o.runAll("CREATE TABLE entry (id int, n int, v date)", "INSERT INTO entry VALUES (1, 1, '2030-01-01'), (2, 2, NULL)")
		newRegister[Entry[int64, *string]](o, `allow if input.obj.v <= "2030-01-01"`).expectRefusal("time.Time")
		newRegister[Entry[int64, *string]](o, `allow if input.obj.v != null`).expect("a test for null", "yn")
	})
}

// Row 2 refers to row 1, row 3 has a grant, and row 4 has nothing.
func expectKeys[K, V any](o office, keyType, foreignType string, keys [4]string, foreign string) {
	o.t.Helper()
	ctx, name := o.t.Context(), fmt.Sprintf("%T over %s, %T over %s", *new(K), keyType, *new(V), foreignType)
	o.runAll("CREATE TABLE entry (id "+keyType+" PRIMARY KEY, n int, v "+foreignType+")", "DELETE FROM guardian_userobjectpermission",
		fmt.Sprintf("INSERT INTO entry VALUES ('%s', 1, NULL), ('%s', 2, '%s'), ('%s', 3, NULL), ('%s', 4, NULL)", keys[0], keys[1], foreign, keys[2], keys[3]))
	defer o.runAll("DROP TABLE entry")
	r := newRegister[Entry[K, *V]](o, "allow if input.obj.parent.n == input.user.id\nallow if { some c in input.obj.copies; c.n - 1 == input.user.id }")
	r.grantRow(3)
	o.runAll(`INSERT INTO guardian_userobjectpermission (object_pk, content_type_id, permission_id, user_id)
		SELECT 'no key', content_type_id, permission_id, user_id FROM guardian_userobjectpermission`)
	r.expect(name, "yyyn")

	model, objects, third := store.ModelOf[Entry[K, *V]]("reg").Named("row"), r.Store().Objects(), &r.rows()[2]
	key, err := model.Key(third)
	o.ok(err)
	_, found := objects.Get(ctx, model, key)
	_, searched := objects.List(ctx, model, store.Listing{Search: "no key"})
	swept, err := r.Store().Grants().Sweep(ctx)
	if err := errors.Join(found, searched, err, objects.Delete(ctx, third)); err != nil || swept != 1 || len(r.rows()) != 3 {
		o.t.Errorf("%s: swept %d grants, want 1; %v", name, swept, err)
	}
}

func TestKeysOfEveryType(t *testing.T) {
	const id = "0a000000-0000-1000-8000-00000000000"
	var (
		numbers = [4]string{"1", "2", "3", "4"}
		letters = [4]string{"a", "b", "c", "d"}
		ids     = [4]string{id + "a", id + "b", id + "c", id + "d"}
		hex     = strings.ReplaceAll(ids[0], "-", "")
	)
	eachBareOffice(t, func(_ *testing.T, o office) {
		expectKeys[string, string](o, "bigint", "int", numbers, "1")
		expectKeys[int64, string](o, "bigint", "varchar(9)", numbers, "1")
		expectKeys[int64, int64](o, "decimal(12)", "int", numbers, "1")
		expectKeys[uuid.UUID, uuid.UUID](o, "uuid", "char(32)", ids, hex)
		expectKeys[uuid.UUID, string](o, "varchar(36)", "char(32)", [4]string{ids[0], ids[1], strings.ToUpper(ids[2]), ids[3]}, hex)
		expectKeys[string, string](o, "uuid", "varchar(36)", ids, ids[0])
		switch o.db.Dialect().Name().String() {
		case "pg":
			o.runAll("CREATE EXTENSION citext", "CREATE TYPE letter AS ENUM ('a', 'b', 'c', 'd')", "CREATE DOMAIN initial AS letter", "CREATE DOMAIN ident AS uuid")
			const mac = "08:00:2b:01:02:0"
			expectKeys[string, string](o, "macaddr", "macaddr", [4]string{mac + "1", mac + "2", mac + "3", mac + "4"}, mac+"1")
			expectKeys[string, string](o, "inet", "text", [4]string{"10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.0/8"}, "10.0.0.1")
			expectKeys[string, string](o, "letter", "letter", letters, "a")
			expectKeys[string, string](o, "initial", "initial", letters, "a")
			expectKeys[string, string](o, "citext", "char(1)", letters, "a")
			expectKeys[string, string](o, `text COLLATE "C"`, `text COLLATE "POSIX"`, letters, "a")
			expectKeys[uuid.UUID, uuid.UUID](o, "ident", "uuid", ids, ids[0])
		case "mysql":
			expectKeys[string, string](o, "enum('d', 'c', 'b', 'a')", "varbinary(9)", letters, "a")
			expectKeys[string, string](o, "char(4) COLLATE utf8mb4_unicode_ci", "char(4) COLLATE utf8mb4_general_ci", letters, "a")
			expectKeys[string, string](o, "char(4) CHARACTER SET latin1", "text", [4]string{"é", "b", "ü", "d"}, "é")
			expectKeys[string, uint32](o, "int(5) zerofill", "int unsigned", numbers, "1")
			expectKeys[int64, int64](o, "varchar(9)", "int", numbers, "1")
		default:
			expectKeys[int64, int64](o, "text", "", numbers, "1")
			expectKeys[string, string](o, "", "text COLLATE NOCASE", letters, "a")
		}
	})
}

type Gauge struct {
	ID      int64 `bun:",pk"`
	N       int
	Level   float64
	Code    string
	Reading *Reading   `bun:"rel:has-one,join:id=gauge_id"`
	Twin    *Reading   `bun:"rel:belongs-to,join:code=code"`
	Log     []*Reading `bun:"rel:has-many,join:id=gauge_id"`
}

type Reading struct {
	ID      int64 `bun:",pk"`
	GaugeID int64
	Code    string
	Open    bool
	Level   float64
	Next    *Reading `bun:"rel:has-one,join:gauge_id=gauge_id"`
}

// Gauge 1 has an open reading, 2 a closed one, 3 both, and 4 none.
func addGauges(o office) {
	o.runAll("CREATE TABLE gauges (id int PRIMARY KEY, n int, level double precision, code varchar(9))",
		"CREATE TABLE readings (id int PRIMARY KEY, gauge_id int, code varchar(9), open boolean, level double precision)",
		"INSERT INTO gauges VALUES (1, 1, 0, NULL), (2, 2, 0, 'b'), (3, 3, 0, 'c'), (4, 4, 0, 'd')",
		"INSERT INTO readings VALUES (1, 1, '', TRUE, 0), (2, 2, 'b', FALSE, 0), (3, 3, 'c', TRUE, 0), (4, 3, 'c', FALSE, 0)")
}

func TestAToOneRelationWithTwoRowsIsNotListed(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		addGauges(o)
		for rules, want := range map[string]string{
			"allow if input.obj.reading.open == true":                                 "yn!n",
			"allow if input.obj.twin.open == true":                                    "yn!n",
			"allow if not input.obj.reading.code == \"b\"":                            "yn!y",
			"allow := true\ndeny contains \"b\" if input.obj.twin.code == \"b\"":      "yn!y",
			"allow if every r in input.obj.log { r.next.code != \"b\" }":              "yn!y",
			"allow if input.obj.reading.open == true\nallow if input.obj.n in {3, 9}": "ynyn",
		} {
			newRegister[Gauge](o, rules).expect(rules, want)
		}
		r := newRegister[Gauge](o, "allow if input.obj.reading.open == true")
		r.grantRow(3)
		r.expect("a grant needs no relation", "ynyn")
	})
}

func TestARowWithNaNIsNotListed(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		addGauges(o)
		bad := o.pick("9e999", "", "'NaN'")
		if bad == "" {
			return // MySQL stores no such number.
		}
		o.runAll("UPDATE gauges SET level = "+bad+" WHERE id = 1", "UPDATE readings SET level = "+bad+" WHERE id = 2")
		for rules, want := range map[string]string{
			"allow if input.obj.level >= 0": "!yyy",
			"allow := true\ndeny contains \"low\" if { some r in input.obj.log; r.level < 0 }": "y!yy",
		} {
			newRegister[Gauge](o, rules).expect(rules, want)
		}
	})
}

func TestPolicyCheckAndFilterAgree(t *testing.T) {
	eachBareOffice(t, func(t *testing.T, o office) {
		addGauges(o)
		for rules, want := range map[string]string{
			"allow if input.obj.n + 1 > 2.5":          "nyyy",
			"allow if input.obj.n - 1 in {0.5, 2, 3}": "nnyy",
			"allow if input.obj.n + 1 < 1e300":        "yyyy",
			`allow if input.obj.code != "\u0000"`:     "",
		} {
			r := newRegister[Gauge](o, rules)
			for _, in := range r.Engine().Inspect() {
				if in.Permission.String() == viewRow && (in.NoFilter != nil) != (want == "") {
					t.Errorf("%s: policy check says %v", rules, in.NoFilter)
				}
			}
			if want == "" {
				r.expectRefusal("NUL")
			} else {
				r.expect(rules, want)
			}
		}
	})
}

type Club[D any] struct {
	bun.BaseModel `bun:"table:club,alias:c"`

	ID       int64 `bun:",pk"`
	N        int
	ParentID int64
	Parent   *Club[D]   `bun:"rel:belongs-to,join:parent_id=id"`
	Links    []*Link[D] `bun:"rel:has-many,join:id=club_id"`
	Friends  []*Club[D] `bun:"m2m:link,join:Club=Friend"`
	Deleted  D          `bun:",soft_delete"`
}

type Link[D any] struct {
	bun.BaseModel `bun:"table:link,alias:k"`

	ID               int64 `bun:",pk"`
	ClubID, FriendID int64
	Club             *Club[D] `bun:"rel:belongs-to,join:club_id=id"`
	Friend           *Club[D] `bun:"rel:belongs-to,join:friend_id=id"`
	Deleted          D        `bun:",soft_delete"`
}

// Club 5 and the link from club 3 are deleted.
func expectSoftDeletion[D any](o office, column, live, deleted string) {
	o.t.Helper()
	values := strings.NewReplacer("LIVE", live, "GONE", deleted)
	o.runAll("CREATE TABLE club (id int PRIMARY KEY, n int, parent_id int, deleted "+column+")",
		"CREATE TABLE link (id int PRIMARY KEY, club_id int, friend_id int, deleted "+column+")",
		values.Replace("INSERT INTO club VALUES (1, 1, 4, LIVE), (2, 2, 5, LIVE), (3, 3, 0, LIVE), (4, 4, 0, LIVE), (5, 5, 4, GONE)"),
		values.Replace("INSERT INTO link VALUES (1, 1, 4, LIVE), (2, 2, 5, LIVE), (3, 3, 4, GONE), (4, 5, 4, LIVE)"))
	defer o.runAll("DROP TABLE club", "DROP TABLE link")
	r := newRegister[Club[D]](o, `allow if input.obj.parent.n > 0
allow if count(input.obj.friends) > 0
allow if { some l in input.obj.links; l.friend.n > 0 }`, store.Through[Link[D]]())
	ctx := o.t.Context()
	var clubs []Club[D]
	o.ok(r.db.NewSelect().Model(&clubs).WhereAllWithDeleted().Order("n").Scan(ctx))
	allowed, err := regent.HasObjectPermEach(ctx, r.Auth, o.ann, viewRow, clubs)
	if got := fmt.Sprint(allowed, err); got != "[true false false false true] <nil>" {
		o.t.Errorf("%T: the checks are %s", *new(D), got)
	}
	q, err := r.Filter(ctx, o.ann, viewRow, r.db.NewSelect().Model(&clubs).WhereAllWithDeleted().Column("n").Order("n"))
	o.ok(err)
	o.expectIDs(q, 1, 5)
}

func TestSoftDeletionMeansTheSameToACheckAndAList(t *testing.T) {
	eachBareOffice(t, func(_ *testing.T, o office) {
		instant, then := o.pick("datetime", "datetime", "timestamptz"), "'2030-01-01 00:00:00'"
		zero := string(o.db.Dialect().AppendTime(nil, time.Time{}))
		expectSoftDeletion[*time.Time](o, instant, "NULL", then)
		expectSoftDeletion[time.Time](o, instant, zero, then)
		expectSoftDeletion[sql.NullTime](o, instant, "NULL", then)
		expectSoftDeletion[bun.NullTime](o, instant, "NULL", then)
		expectSoftDeletion[*int64](o, "bigint", "NULL", "7")
		expectSoftDeletion[int64](o, "bigint", "0", "7")
		if o.pick("", "mysql", "") != "" {
			expectSoftDeletion[time.Time](o, instant, "'0000-00-00'", then)
			o.db = dbtest.ReopenWith(o.t, o.db, "loc", "Asia/Tokyo")
			expectSoftDeletion[time.Time](o, instant, zero, then)
		}
	})
}
