package sitetest_test

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

type query = *bun.SelectQuery

// eachShapedOffice runs test for both forms of the filter's SQL, a union of keys
// and a test of each row. Ann owns papers 1 and 3 and is granted 4. In the table
// paper_acme she owns 2. She owns folder 1, which holds papers 1 and 4.
func eachShapedOffice(t *testing.T, test func(t *testing.T, o office)) {
	t.Helper()
	eachOffice(t, ownerMayView, func(t *testing.T, o office) {
		ann, other := o.ann.ID, o.ann.ID+1
		o.insert(&[]Folder{{ID: 1, OwnerID: ann}, {ID: 2, OwnerID: other}, {ID: 3, OwnerID: other}})
		o.insert(&[]Paper{
			{ID: 1, OwnerID: ann, FolderID: 1}, {ID: 2, OwnerID: other, FolderID: 2},
			{ID: 3, OwnerID: ann, FolderID: 2}, {ID: 4, OwnerID: other, FolderID: 1},
		})
		o.grant(store.ForUser(ann), 4)
		o.run("CREATE INDEX by_owner ON paper (owner_id)")
		o.run("CREATE TABLE paper_acme AS SELECT id, CASE id WHEN 2 THEN ? ELSE ? END AS owner_id, dept, folder_id FROM paper", ann, other)
		o.run("CREATE VIEW acme_view AS SELECT * FROM paper_acme")
		for name, rules := range map[string]string{"keys": ownerMayView, "rows": ownerMayView + "\nallow if input.obj.id == 99"} {
			t.Run(name, func(t *testing.T) { test(t, o.in(t).under(rules)) })
		}
	})
}

// in returns the office with its failures reported to t.
func (o office) in(t *testing.T) office {
	return office{&fixture{o.Auth, t, o.db, o.elapsed}, o.ann}
}

func (o office) run(statement string, args ...any) {
	o.t.Helper()
	_, err := o.db.ExecContext(o.t.Context(), statement, args...)
	o.ok(err)
}

// paperIDs has no order, which an arm of a union cannot have on SQLite.
func paperIDs(q query) query { return q.NewSelect().Model((*Paper)(nil)).Column("p.id") }

func (o office) expectIDSet(q query, want ...int64) {
	o.t.Helper()
	var got []int64
	o.ok(q.Scan(o.t.Context(), &got))
	slices.Sort(got)
	if !slices.Equal(got, want) {
		o.t.Errorf("got %v, want %v from\n%v", got, want, q)
	}
}

// expectRefusal requires that no way of running q sends a query.
func (o office) expectRefusal(q query, hint string) {
	o.t.Helper()
	ctx, before := o.t.Context(), q.DB().DBStats().Queries
	for name, run := range map[string]func(q query) error{
		"Scan":         func(q query) error { return q.Scan(ctx, new([]int64)) },
		"Exec":         func(q query) error { _, err := q.Exec(ctx); return err },
		"Count":        func(q query) error { _, err := q.Count(ctx); return err },
		"Exists":       func(q query) error { _, err := q.Exists(ctx); return err },
		"ScanAndCount": func(q query) error { _, err := q.Limit(5).ScanAndCount(ctx, new([]int64)); return err },
		"Rows": func(q query) error {
			rows, err := q.Rows(ctx)
			if err != nil {
				return err
			}
			defer rows.Close()
			return rows.Err()
		},
	} {
		err := run(q.Clone())
		if !errors.Is(err, authz.ErrBadObject) || !strings.Contains(err.Error(), hint) {
			o.t.Fatalf("%s gave the error %v, want one with %q", name, err, hint)
		}
	}
	if sent := q.DB().DBStats().Queries - before; sent != 0 {
		o.t.Errorf("%d queries were sent", sent)
	}
}

// A shape is one way to build on a query for the IDs of papers.
type shape struct {
	// name begins with the methods of Bun that the shape covers, up to a colon.
	name  string
	build func(q query) query
	want  []int64
	// refusal, if set, is part of the error that must come in place of rows.
	refusal string
	// only, if set, names the databases that have the SQL.
	only []dialect.Name
}

var (
	annsPapers     = []int64{1, 3, 4}
	annsAcmePapers = []int64{2, 4}
	onServers      = []dialect.Name{dialect.MySQL, dialect.PG}
	onPostgres     = []dialect.Name{dialect.PG}
	onMySQL        = []dialect.Name{dialect.MySQL}
	notOnMySQL     = []dialect.Name{dialect.SQLite, dialect.PG}
)

func from(table string) func(query) query {
	return func(q query) query { return q.ModelTableExpr(table) }
}

func joining(join string) func(query) query { return func(q query) query { return q.Join(join) } }

func acmeRows(q query) query { return q.NewSelect().Table("paper_acme") }

var tableShapes = []shape{
	{name: "ModelTableExpr: its own table", build: from("paper AS p"), want: annsPapers},
	{name: "ModelTableExpr: placeholders", build: from("?TableName ?TableAlias"), want: annsPapers},
	{name: "ModelTableExpr: another table", build: from("paper_acme AS p"), want: annsAcmePapers},
	{name: "ModelTableExpr: a view", build: from("acme_view p"), want: annsAcmePapers},
	{name: "ModelTableExpr: a subquery", build: from("(SELECT * FROM paper_acme) AS p"), want: annsAcmePapers},
	{name: "ModelTableExpr: two rows with one key", build: from("(SELECT * FROM paper UNION ALL SELECT * FROM paper_acme) p"), want: []int64{1, 2, 3, 4, 4}},
	{name: "ModelTableExpr: upper case", build: from("PAPER_ACME AS P"), want: annsAcmePapers, only: notOnMySQL},
	{name: "ModelTableExpr: ONLY", build: from("ONLY paper_acme AS p"), want: annsAcmePapers, only: onPostgres},
	{name: "ModelTableExpr: a sample", build: from("paper p TABLESAMPLE SYSTEM (100)"), want: annsPapers, only: onPostgres},
	{name: "ModelTableExpr: renamed columns", build: from("paper AS p (id, folder_id, dept, owner_id)"), want: []int64{1, 4}, only: onPostgres},
	{name: "ModelTableExpr: a join in brackets", build: from("(folder f JOIN paper_acme p ON f.id = p.folder_id)"), want: annsAcmePapers},
	{name: "ModelTableExpr: SQL in a comment", build: from("/* paper AS p, ( */ paper_acme AS p -- it's\n"), want: annsAcmePapers},
	{name: "ModelTableExpr: a comment with no end", build: from("paper AS p -- live"), refusal: "comment"},
	{name: "ModelTableExpr: a union in the text", build: from("paper AS p UNION SELECT p.id FROM paper AS p"), refusal: "raw SQL"},
	{name: "ModelTableExpr: another alias", build: from("paper AS x"), refusal: "FilterAs"},
	{name: "ModelTableExpr: another model's table", build: from("folder AS p"), refusal: "folder"},
	{name: "ModelTableExpr: another model's table in a schema", build: from("public.folder AS p"), refusal: "folder", only: onPostgres},
	{name: "ModelTableExpr: a part of another model's table", build: from("ONLY folder AS p"), refusal: "folder", only: onPostgres},
	{name: "ModelTableExpr: its own table in a schema", build: from("public.paper AS p"), want: annsPapers, only: onPostgres},
	{name: "Model: the same again", build: func(q query) query { return q.Model(new([]*Paper)) }, want: annsPapers},
	{name: "Model: another", build: func(q query) query { return q.Model((*Folder)(nil)) }, refusal: "FilterAs"},
	{name: "Table: a second", build: func(q query) query { return q.Table("folder").Where("folder.id = p.folder_id") }, want: annsPapers},
	{name: "TableExpr: several", want: annsPapers, build: func(q query) query {
		return q.TableExpr("folder AS f").TableExpr("(SELECT 1 AS a, 2 AS b) AS c").Join("JOIN folder g ON g.id = c.a").Where("f.id = p.folder_id")
	}},
	{name: "TableExpr: in the model's place", want: annsAcmePapers, build: func(q query) query {
		return q.ModelTableExpr("").TableExpr("folder f, paper_acme p, folder g").Where("f.id = 1 AND g.id = 1")
	}},
	{name: "With Table", want: []int64{1, 4}, build: func(q query) query {
		return q.With("open", q.NewSelect().Table("folder").Where("id = 1")).Table("open").Where("open.id = p.folder_id")
	}},
	{name: "With: as the model's table", build: func(q query) query { return q.With("recent", acmeRows(q)).ModelTableExpr("recent AS p") }, want: annsAcmePapers},
	{name: "With: hides the model's table", build: func(q query) query { return q.With("paper", acmeRows(q)) }, want: annsAcmePapers},
	{name: "WithQuery: hides the grants", refusal: "guardian_userobjectpermission", build: func(q query) query {
		forged := q.NewRaw("SELECT '2' AS object_pk, content_type_id, id AS permission_id, 1 AS user_id FROM auth_permission")
		return q.WithQuery(bun.NewWithQuery("guardian_userobjectpermission", forged).Materialized())
	}},
	{name: "WithRecursive", want: []int64{1, 3}, build: func(q query) query {
		return q.WithRecursive("n", q.NewRaw("SELECT 1 AS i UNION ALL SELECT i + 1 FROM n WHERE i < 3")).Join("JOIN n ON n.i = p.id")
	}},
}

var joinShapes = []shape{
	{name: "Join: inner", build: joining("JOIN folder f ON f.id = p.folder_id AND f.id = 2"), want: []int64{3}},
	{name: "Join: left", build: joining("LEFT JOIN paper_acme a ON a.id = p.id"), want: annsPapers},
	{name: "Join: cross", build: joining("CROSS JOIN (SELECT 1 AS one) AS o"), want: annsPapers},
	{name: "Join: by a comma", build: joining(", (SELECT 1 AS one) AS o"), want: annsPapers},
	{name: "Join: on an array", build: joining("JOIN folder f ON f.id = p.folder_id AND ARRAY[f.id::int] <@ ARRAY[2, 3]"), want: []int64{3}, only: onPostgres},
	{name: "Join: right", want: annsPapers, build: func(q query) query {
		return q.Join("RIGHT JOIN paper_acme a ON a.id = p.id").Where("p.id IS NOT NULL")
	}},
	{name: "Join: full", want: annsPapers, only: notOnMySQL, build: func(q query) query {
		return q.Join("FULL JOIN folder f ON f.id = p.folder_id").Where("p.id IS NOT NULL")
	}},
	{name: "JoinOn JoinOnOr", want: annsPapers, build: func(q query) query {
		return q.Join("JOIN folder f").JoinOn("f.id = p.folder_id").JoinOnOr("f.id = 0")
	}},
	{name: "Relation", build: func(q query) query { return q.Relation("Folder", withNoColumns).Where("folder.id = 1") }, want: []int64{1, 4}},
	{name: "RelationWithOpts", want: annsPapers, build: func(q query) query {
		return q.RelationWithOpts("Folder", bun.RelationOpts{
			Apply: withNoColumns, AdditionalJoinOnConditions: []schema.QueryWithArgs{bun.SafeQuery("folder.id = 1 OR folder.id = 0")},
		})
	}},
	{name: "Union", build: func(q query) query { return q.Union(paperIDs(q)) }, refusal: "UNION"},
	{name: "UnionAll", build: func(q query) query { return q.UnionAll(paperIDs(q).Where("p.id = 2")) }, refusal: "UNION"},
	{name: "Union: of a subquery", build: func(q query) query { return q.Union(q.NewSelect().TableExpr("(?) AS s", paperIDs(q))) }, refusal: "UNION"},
	{name: "Union: of a part", build: func(q query) query { return q.Union(from("ONLY paper p")(paperIDs(q))) }, refusal: "UNION", only: onPostgres},
	{name: "Union: after Except", build: func(q query) query { return q.Except(paperIDs(q)).Union(paperIDs(q)) }, refusal: "UNION"},
	{name: "Intersect", build: func(q query) query { return q.Intersect(paperIDs(q).Where("p.id < 4")) }, want: []int64{1, 3}},
	{name: "IntersectAll", build: func(q query) query { return q.IntersectAll(paperIDs(q)) }, want: annsPapers, only: onServers},
	{name: "Except", build: func(q query) query { return q.Except(paperIDs(q).Where("p.id = 1")) }, want: []int64{3, 4}},
	{name: "ExceptAll", build: func(q query) query { return q.ExceptAll(paperIDs(q).Where("p.id = 1")) }, want: []int64{3, 4}, only: onServers},
}

func withNoColumns(q query) query { return q.ExcludeColumn("*") }

var clauseShapes = []shape{
	{name: "Where WhereOr", build: func(q query) query { return q.Where("p.id = 1").WhereOr("p.id < 4") }, want: []int64{1, 3}},
	{name: "WhereOr: alone", build: func(q query) query { return q.WhereOr("p.id < 3") }, want: []int64{1}},
	{name: "Where: SQL in a string", build: func(q query) query { return q.Where("? <> 'x'", `\') UNION (SELECT /* é`) }, want: annsPapers},
	{name: "WhereGroup", want: annsPapers, build: func(q query) query {
		return q.Where("p.id = 1").WhereGroup(" OR ", func(q query) query { return q.Where("p.id > 1") })
	}},
	{name: "WherePK", build: func(q query) query { return q.Model(&[]Paper{{ID: 2}, {ID: 3}}).WherePK() }, want: []int64{3}},
	{name: "QueryBuilder ApplyQueryBuilder", want: annsPapers, build: func(q query) query {
		return q.ApplyQueryBuilder(func(b bun.QueryBuilder) bun.QueryBuilder { return b.Where("p.id = 2").WhereOr("1 = 1") })
	}},
	{name: "Apply", build: func(q query) query { return q.Apply(from("paper_acme AS p")) }, want: annsAcmePapers},
	{name: "Clone", build: query.Clone, want: annsPapers},
	{name: "Clone: of another table", build: func(q query) query { return q.Clone().ModelTableExpr("paper_acme AS p") }, want: annsAcmePapers},
	{name: "Clone: with a union", build: func(q query) query { return q.Clone().Union(paperIDs(q)) }, refusal: "UNION"},
	{name: "Clone: whose original changes", want: annsPapers, build: func(q query) query {
		clone := q.Clone()
		q.ModelTableExpr("paper_acme AS p").Union(paperIDs(q))
		return clone
	}},
	{name: "Conn", build: func(q query) query { return q.Conn(q.DB()) }, want: annsPapers},
	{name: "Comment", build: func(q query) query { return q.Comment("it's ( */ FROM paper_acme p") }, want: annsPapers},
	{name: "Column ExcludeColumn", build: func(q query) query { return q.ExcludeColumn("*").Column("folder_id") }, want: []int64{1, 1, 2}},
	{name: "ColumnExpr", want: annsPapers, build: func(q query) query {
		return q.ExcludeColumn("*").ColumnExpr("(SELECT a.id FROM paper_acme AS a WHERE a.id = p.id)")
	}},
	{name: "ColumnExpr: with the word FROM", want: annsPapers, only: notOnMySQL, build: func(q query) query {
		return q.ExcludeColumn("*").ColumnExpr("CASE WHEN 1 IS DISTINCT FROM p.id THEN p.id ELSE 1 END")
	}},
	{name: "Distinct", build: query.Distinct, want: annsPapers},
	{name: "DistinctOn", build: func(q query) query { return q.DistinctOn("p.folder_id").Order("p.folder_id", "p.id") }, want: []int64{1, 3}, only: onPostgres},
	{name: "Group Having", build: func(q query) query { return q.Group("p.id").Having("count(*) = 1") }, want: annsPapers},
	{name: "GroupExpr", build: func(q query) query { return q.ExcludeColumn("*").ColumnExpr("count(*)").GroupExpr("p.folder_id") }, want: []int64{1, 2}},
	{name: "Order Limit Offset", build: func(q query) query { return q.Order("p.id").Limit(1).Offset(1) }, want: []int64{3}},
	{name: "OrderBy OrderExpr", build: func(q query) query { return q.OrderBy("p.folder_id", bun.OrderDesc).OrderExpr("p.id").Limit(1) }, want: []int64{3}},
	{name: "For: UPDATE", build: func(q query) query { return q.For("UPDATE") }, want: annsPapers, only: onServers},
	{name: "For: SHARE", build: func(q query) query { return q.For("SHARE NOWAIT") }, want: annsPapers, only: onPostgres},
	{name: "For: one table", build: func(q query) query { return q.For("NO KEY UPDATE OF p SKIP LOCKED") }, want: annsPapers, only: onPostgres},
	{name: "UseIndex UseIndexForJoin UseIndexForOrderBy UseIndexForGroupBy", want: annsPapers, only: onMySQL, build: func(q query) query {
		return q.UseIndex("by_owner").UseIndexForJoin("by_owner").UseIndexForOrderBy("by_owner").UseIndexForGroupBy("by_owner")
	}},
	{name: "IgnoreIndex IgnoreIndexForJoin IgnoreIndexForOrderBy IgnoreIndexForGroupBy", want: annsPapers, only: onMySQL, build: func(q query) query {
		return q.IgnoreIndex("by_owner").IgnoreIndexForJoin("by_owner").IgnoreIndexForOrderBy("by_owner").IgnoreIndexForGroupBy("by_owner")
	}},
	{name: "ForceIndex ForceIndexForJoin ForceIndexForOrderBy ForceIndexForGroupBy", want: annsPapers, only: onMySQL, build: func(q query) query {
		return q.ForceIndex("by_owner").ForceIndexForJoin("by_owner").ForceIndexForOrderBy("by_owner").ForceIndexForGroupBy("by_owner")
	}},
}

var allShapes = slices.Concat(tableShapes, joinShapes, clauseShapes)

func TestEveryShapeOfQueryGivesTheAllowedRowsOrAnError(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		for _, s := range allShapes {
			if s.only != nil && !slices.Contains(s.only, o.db.Dialect().Name()) {
				continue
			}
			t.Run(s.name+" before Filter", func(t *testing.T) {
				o := o.in(t)
				q, err := o.Filter(t.Context(), o.ann, viewPaper, s.build(paperIDs(o.db.NewSelect())))
				if (err != nil) != (s.refusal != "") {
					t.Fatalf("Filter gave the error %v", err)
				}
				s.expect(o, q)
			})
			t.Run(s.name+" after Filter", func(t *testing.T) {
				o := o.in(t)
				s.expect(o, s.build(o.filtered(o.ann, paperIDs(o.db.NewSelect()))))
			})
		}
	})
}

func (s shape) expect(o office, q query) {
	o.t.Helper()
	if s.refusal != "" {
		o.expectRefusal(q, s.refusal)
	} else {
		o.expectIDSet(q, s.want...)
	}
}

// A new method of Bun's could be a new way round the filter.
func TestEveryMethodOfASelectQueryHasAShape(t *testing.T) {
	t.Parallel()
	covered := strings.Fields(`
		Scan Exec Count Exists ScanAndCount Rows Err WhereDeleted WhereAllWithDeleted
		AppendQuery AppendNamedArg String Operation DB Dialect GetModel GetTableName`)
	for _, s := range allShapes {
		methods, _, _ := strings.Cut(s.name, ":")
		covered = append(covered, strings.Fields(methods)...)
	}
	for method := range reflect.TypeOf(dbtest.SQLite(t).NewSelect()).Methods() {
		if !slices.Contains(covered, method.Name) && !strings.HasPrefix(method.Name, "New") {
			t.Errorf("no shape covers %s", method.Name)
		}
	}
}
