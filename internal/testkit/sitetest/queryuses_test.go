package sitetest_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func (o office) allowedIDs() query { return o.filtered(o.ann, paperIDs(o.db.NewSelect())) }

func TestEachArmOfAUnionIsFiltered(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		ctx := t.Context()
		first := func() query { return paperIDs(o.db.NewSelect()).Where("p.id < 3") }
		second := func() query { return o.allowedIDs().Where("p.id > 1") }
		folders := o.db.NewSelect().Table("folder").ColumnExpr("id + 10")
		o.expectIDSet(o.filtered(o.ann, first()).Union(second()), annsPapers...)
		o.expectIDSet(o.filtered(o.ann, first().Union(second())), annsPapers...)
		o.expectIDSet(o.filtered(o.ann, first()).Union(o.db.NewSelect().TableExpr("(?) AS s", second())), annsPapers...)
		o.expectIDSet(o.filtered(o.ann, first()).Union(folders), 1, 11, 12, 13)
		base := o.allowedIDs()
		o.expectIDSet(base.Clone().Where("p.id < 3").UnionAll(base.Clone().Where("p.id > 3")), 1, 4)
		o.expectRefusal(o.allowedIDs().Union(second().Union(first())), "UNION")

		for name, arm := range map[string]query{
			"another table": acmeRows(base).Column("id"),
			"another user":  o.filtered(nil, first()),
			"a nested arm":  second().Union(acmeRows(base).Column("id")),
		} {
			if _, err := o.Filter(ctx, o.ann, viewPaper, first().Union(arm)); !errors.Is(err, authz.ErrBadObject) {
				t.Errorf("with %s the error is %v", name, err)
			}
		}
		_, err := o.Filter(ctx, o.ann, "office.change_paper", o.allowedIDs().Union(second()))
		o.is(err, authz.ErrBadObject)
	})
}

func TestJoinOnCannotWidenAFilter(t *testing.T) {
	eachShapedOffice(t, func(_ *testing.T, o office) {
		o.expectRefusal(o.allowedIDs().JoinOnOr("1 = 1"), "JoinOn")
		o.expectRefusal(o.allowedIDs().Join("OR 1 = 1"), "JoinOn")
		// The filter would become a part of the outer join.
		o.expectRefusal(o.filtered(nil, o.papers().Join("LEFT JOIN folder AS f")).JoinOn("f.id = p.folder_id"), "JoinOn")
	})
}

func TestAFilteredQueryServesAsASubquery(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		outer := o.db.NewSelect
		o.expectIDSet(outer().TableExpr("(?) AS s", o.allowedIDs()), annsPapers...)
		o.expectIDSet(paperIDs(outer()).Where("p.id NOT IN (?)", o.allowedIDs()), 2)
		o.expectIDSet(outer().With("mine", o.allowedIDs()).Table("mine"), annsPapers...)
		o.expectIDSet(o.allowedIDs().Where("p.id IN (?)", o.allowedIDs().Table("folder")), annsPapers...)
		o.expectIDSet(outer().With("paper", acmeRows(outer())).TableExpr("(?) AS s", o.allowedIDs()), annsAcmePapers...)
		if o.db.Dialect().Name() != dialect.SQLite {
			o.expectIDSet(outer().With("paper", o.allowedIDs()).Table("paper"), annsPapers...)
		}
		o.expectRefusal(outer().With("mine", o.allowedIDs().JoinOnOr("1 = 1")).Table("mine"), "JoinOn")
		folders := outer().Table("folder")
		o.expectRefusal(paperIDs(outer()).Where("p.id IN (?)", o.allowedIDs().ModelTableExpr("paper AS x")), "FilterAs")
		o.expectRefusal(outer().With("auth_permission", folders).TableExpr("(?) AS s", o.allowedIDs()), "auth_permission")
		o.expectRefusal(outer().WithRecursive("mine", o.allowedIDs()).With("auth_permission", folders).Table("mine"), "auth_permission")

		failed := o.filtering(viewPaper, "")(paperIDs(outer()).ModelTableExpr("paper AS p -- all"))
		o.expectRefusal(paperIDs(outer()).Where("p.id IN (?)", outer().TableExpr("(?) AS s", failed)), "comment")
		// For another kind of statement, Bun writes the error into SQL that cannot be parsed.
		if _, err := o.db.NewDelete().Table("paper").Where("id IN (?\n)", failed).Exec(t.Context()); err == nil {
			t.Error("a subquery ran after an error of Filter")
		}
	})
}

func TestEveryWayToRunAFilteredQuery(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		ctx := t.Context()
		var (
			page, starred, executed []Paper
			maps                    []map[string]any
		)
		total, err := o.filtered(o.ann, o.db.NewSelect().Model(&page).Relation("Folder").Limit(2)).ScanAndCount(ctx)
		o.ok(err)
		grouped, err := o.allowedIDs().Group("p.id").Count(ctx)
		o.ok(err)
		forbidden, err := o.allowedIDs().Where("p.id = 2").Exists(ctx)
		o.ok(err)
		_, err = o.allowedIDs().Exec(ctx, &executed)
		o.ok(err)
		o.ok(o.allowedIDs().Scan(ctx, &maps))
		o.ok(o.filtered(o.ann, o.db.NewSelect().Model(&starred).ColumnExpr("*")).Scan(ctx))
		got := fmt.Sprint(total, len(page), grouped, forbidden, len(executed), len(maps), len(starred))
		if got != "3 2 3 false 3 3 3" {
			t.Errorf("got %s", got)
		}
	})
}

func TestAFilteredQueryLocksItsRows(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		if o.db.Dialect().Name() == dialect.SQLite {
			t.Skip("SQLite locks no rows")
		}
		o.ok(o.Store().InTx(t.Context(), func(ctx context.Context) error {
			q, err := o.Filter(ctx, o.ann, viewPaper, paperIDs(o.Store().DB(ctx).NewSelect()).Where("p.id = 3").For("UPDATE"))
			o.ok(err)
			o.expectIDSet(q, 3)
			o.expectIDSet(o.papers().Where("p.id = 3").For("UPDATE SKIP LOCKED"))
			return nil
		}))
	})
}

func TestFilterAsFindsItsTableOrRefuses(t *testing.T) {
	eachShapedOffice(t, func(t *testing.T, o office) {
		as := func(alias string, q query) query {
			q, _ = o.FilterAs(t.Context(), o.ann, viewPaper, q, alias)
			return q
		}
		named := func(table, alias string) query {
			return o.db.NewSelect().TableExpr(table+" AS ?", bun.Name(alias)).ColumnExpr("?.id", bun.Name(alias))
		}
		for _, alias := range []string{"g", "t", "Doc", "join", "a b", "a.b", "a?0", `a"b`, "a`b", "a'b", "{users}", "é"} {
			o.expectIDSet(as(alias, named("paper", alias)), annsPapers...)
			o.expectIDSet(as(alias, named("paper_acme", alias)), annsAcmePapers...)
		}
		o.expectIDSet(as("paper", o.db.NewSelect().Table("paper").Column("id")), annsPapers...)
		o.expectIDSet(as("x", o.db.NewSelect()).TableExpr("paper_acme x").Column("id"), annsAcmePapers...)
		o.expectRefusal(as("x", o.papers()), `"x"`)
		o.expectRefusal(as("regent_1", named("paper", "regent_1")), "regent_1")
		o.expectRefusal(as("f", o.papers().Join("JOIN folder f ON f.id = p.folder_id")), "folder")
		o.run("CREATE TABLE IF NOT EXISTS car (id bigint, owner_id bigint)")
		o.expectRefusal(as("c", named("car", "c")), "dept")

		later := as("x", o.db.NewSelect().Table("folder").Column("x.id")).Join("JOIN paper x ON x.folder_id = folder.id")
		if o.db.Dialect().Name() == dialect.SQLite {
			o.expectIDSet(later, annsPapers...)
		} else {
			o.expectRefusal(later, "before")
		}
	})
}

type (
	paperTitle struct {
		bun.BaseModel `bun:"table:paper"`

		ID int64 `bun:",pk"`
	}
	paperOfView struct {
		bun.BaseModel `bun:"table:paper,select:acme_view,alias:p"`

		ID int64 `bun:",pk"`
	}
	paperOfTenant struct {
		bun.BaseModel `bun:"table:paper,alias:p"`

		ID int64 `bun:",pk"`
	}
)

func (*paperOfTenant) BeforeSelect(_ context.Context, q *bun.SelectQuery) error {
	q.ModelTableExpr("paper_acme AS p")
	return nil
}

func TestAnotherStructOverTheTableIsFiltered(t *testing.T) {
	eachShapedOffice(t, func(_ *testing.T, o office) {
		o.expectIDSet(o.filtered(o.ann, o.db.NewSelect().Model((*paperTitle)(nil))), annsPapers...)
		o.expectIDSet(o.filtered(o.ann, o.db.NewSelect().Model((*paperOfView)(nil))), annsAcmePapers...)
		o.expectIDSet(o.filtered(o.ann, o.db.NewSelect().Model((*paperOfTenant)(nil))), annsAcmePapers...)
	})
}

func TestAQueryOfAnotherDatabaseIsRefused(t *testing.T) {
	eachOffice(t, ownerMayView, func(t *testing.T, o office) {
		o.addPapers(2, func(*Paper) {})
		o.grant(store.ForUser(o.ann.ID), 1)
		o.expectIDSet(o.filtered(o.ann, paperIDs(dbtest.Reopen(t, o.db).NewSelect())), 1)

		open := map[dialect.Name]func(testing.TB) *bun.DB{dialect.SQLite: dbtest.SQLite, dialect.MySQL: dbtest.MySQL, dialect.PG: dbtest.Postgres}
		elsewhere := newOffice(newFixture(t, open[o.db.Dialect().Name()](t), paperRules("")))
		elsewhere.addPapers(2, func(*Paper) {})
		elsewhere.grant(store.ForUser(elsewhere.ann.ID), 2)
		q, _ := o.Filter(t.Context(), o.ann, viewPaper, elsewhere.papers())
		o.expectRefusal(q, "another database")

		wrong := bun.NewDB(o.db.DB, pgdialect.New())
		if o.db.Dialect().Name() == dialect.PG {
			wrong = bun.NewDB(o.db.DB, sqlitedialect.New())
		}
		q, _ = o.Filter(t.Context(), o.ann, viewPaper, paperIDs(wrong.NewSelect()))
		o.expectRefusal(q, "dialect")
	})
}

// A Card has every kind of relation, each to other cards.
type Card struct {
	ID        int64 `bun:",pk"`
	OwnerID   int64
	ParentID  int64
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
	Parent    *Card     `bun:"rel:belongs-to,join:parent_id=id"`
	Cover     *Card     `bun:"rel:has-one,join:id=parent_id"`
	Children  []Card    `bun:"rel:has-many,join:id=parent_id"`
	Linked    []Card    `bun:"m2m:card_links,join:From=To"`
}

type CardLink struct {
	FromID int64 `bun:",pk"`
	From   *Card `bun:"rel:belongs-to,join:from_id=id"`
	ToID   int64 `bun:",pk"`
	To     *Card `bun:"rel:belongs-to,join:to_id=id"`
}

// eachDeck has the cards 1, its children 2 and 3, and 4 under 2, which is
// deleted. Ann owns all but 2.
func eachDeck(t *testing.T, test func(t *testing.T, o office)) {
	t.Helper()
	eachFixture(t, func(t *testing.T, f *fixture) {
		o := newOffice(f)
		for _, model := range []any{(*Card)(nil), (*CardLink)(nil)} {
			_, err := o.db.NewCreateTable().Model(model).Exec(t.Context())
			o.ok(err)
		}
		ann := o.ann.ID
		o.insert(&[]Card{{ID: 1, OwnerID: ann}, {ID: 2, ParentID: 1}, {ID: 3, OwnerID: ann, ParentID: 1}})
		o.insert(&Card{ID: 4, OwnerID: ann, ParentID: 2, DeletedAt: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)})
		o.insert(&[]CardLink{{FromID: 1, ToID: 2}, {FromID: 1, ToID: 3}})
		o.insert(&Folder{ID: 1})
		o.insert(&Paper{ID: 1, FolderID: 1})
		test(t, o)
	}, func(c *regent.Config) {
		c.Models = []authz.Model{store.ModelOf[Card]("office", store.Through[CardLink]()), store.ModelOf[Folder]("office")}
		c.Policies = fstest.MapFS{"card.rego": {Data: []byte("package rules.office.card\n" + ownerMayView)}}
	})
}

// filtering ignores Filter's error, as the function of a relation must.
func (o office) filtering(perm, alias string) func(query) query {
	return func(q query) query {
		q, _ = o.FilterAs(o.t.Context(), o.ann, perm, q, alias)
		return q
	}
}

func TestFilterInTheFunctionOfARelationToMany(t *testing.T) {
	eachDeck(t, func(t *testing.T, o office) {
		visible, card := o.filtering("office.view_card", ""), Card{ID: 1}
		o.ok(o.db.NewSelect().Model(&card).WherePK().Relation("Children", visible).Relation("Linked", visible).Scan(t.Context()))
		child := Card{ID: 3}
		o.ok(o.db.NewSelect().Model(&child).WherePK().Relation("Parent.Children", visible).Scan(t.Context()))
		for _, loaded := range [][]Card{card.Children, card.Linked, child.Parent.Children} {
			if len(loaded) != 1 || loaded[0].ID != 3 {
				t.Errorf("loaded %+v", loaded)
			}
		}
		for _, relation := range []string{"Children", "Linked"} {
			card := Card{ID: 1}
			err := o.db.NewSelect().Model(&card).WherePK().Relation(relation, o.filtering("office.view_folder", "")).Scan(t.Context())
			if !errors.Is(err, authz.ErrBadObject) || len(card.Children)+len(card.Linked) > 0 {
				t.Errorf("after an error in %s: %+v, %v", relation, card, err)
			}
		}
	})
}

func TestFilterInTheFunctionOfARelationToOne(t *testing.T) {
	eachDeck(t, func(t *testing.T, o office) {
		ctx, visible := t.Context(), o.filtering("office.view_card", "")
		cards := func() query { return o.db.NewSelect().Model(new([]Card)) }
		for name, q := range map[string]query{
			"belongs-to":     o.db.NewSelect().Model(new([]Paper)).Relation("Folder", o.filtering("office.view_folder", "")),
			"the same table": cards().Relation("Parent", visible),
			"has-one":        cards().Relation("Cover", visible),
			"nested":         cards().Relation("Parent.Parent", visible),
			"under has-many": cards().Relation("Children.Parent", visible),
			"with options":   cards().RelationWithOpts("Parent", bun.RelationOpts{Apply: visible}),
		} {
			if err := q.Scan(ctx); !errors.Is(err, authz.ErrBadObject) || !strings.Contains(err.Error(), "Relation") {
				t.Errorf("%s: the error is %v", name, err)
			}
		}
		if n, err := cards().Relation("Parent", o.filtering("office.no_such", "parent")).Count(ctx); err == nil {
			t.Errorf("counted %d after an error", n)
		}

		// With the relation's alias it keeps the cards whose parent is allowed.
		withParent := func(q query) query { return o.filtering("office.view_card", "parent")(withNoColumns(q)) }
		o.expectIDSet(cards().Column("id").WhereAllWithDeleted().Relation("Parent", withParent), 2, 3)
		o.expectIDSet(visible(cards().Column("id").Relation("Parent", withParent)), 3)
	})
}

func TestFilterLeavesDeletedRowsToTheQuery(t *testing.T) {
	eachDeck(t, func(_ *testing.T, o office) {
		visible := o.filtering("office.view_card", "")
		cards := func() query { return o.db.NewSelect().Model((*Card)(nil)).Column("id") }
		o.expectIDSet(visible(cards()), 1, 3)
		o.expectIDSet(visible(cards().WhereDeleted()), 4)
		o.expectIDSet(visible(cards()).WhereDeleted(), 4)
		o.expectIDSet(visible(cards().WhereAllWithDeleted()), 1, 3, 4)
		o.expectIDSet(visible(cards()).WhereAllWithDeleted(), 1, 3, 4)
	})
}

func TestFilterOfUsers(t *testing.T) {
	rules := func(c *regent.Config) {
		c.Policies = fstest.MapFS{"user.rego": {Data: []byte("package rules.auth.user\nallow if input.obj.id == input.user.id")}}
	}
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx, o := t.Context(), office{f, f.addUser("ann")}
		bob := f.addUser("bob")
		f.addUser("cy")
		f.ok(f.Store().Grants().Add(ctx, store.ForUser(o.ann.ID), "auth.view_user", bob))
		expect := func(f *fixture, want ...string) {
			t.Helper()
			var users []authn.User
			q, err := f.Filter(ctx, o.ann, "auth.view_user", f.db.NewSelect().Model(&users).Order("user.id"))
			f.ok(err)
			f.ok(q.Scan(ctx))
			if !slices.EqualFunc(users, want, func(u authn.User, name string) bool { return u.Username == name && u.IsActive }) {
				t.Errorf("got %d users, want %v, from\n%v", len(users), want, q)
			}
		}
		expect(f, "ann", "bob")

		// A custom user model may lack columns of authn.User.
		o.run("CREATE TABLE member AS SELECT id, email, password, last_login, is_superuser FROM auth_user")
		expect(f.instance(rules, func(c *regent.Config) {
			c.Storage.UserTable, c.Storage.UsernameColumn = "member", "email"
			c.Storage.UserGroupsTable, c.Storage.UserPermissionsTable = "auth_user_groups", "auth_user_user_permissions"
		}), "ann@example.org", "bob@example.org")
	}, rules)
}

// A grant names a model and a key, and no schema. So each tenant needs its own
// copy of Regent's tables, and its own Auth.
func TestTenantsWithTheirOwnSchemasShareNoGrant(t *testing.T) {
	t.Parallel()
	db := dbtest.Postgres(t)
	tenant := func(name string) office {
		_, err := db.ExecContext(t.Context(), "CREATE SCHEMA ?", bun.Name(name))
		if err != nil {
			t.Fatal(err)
		}
		o := newOffice(newFixture(t, dbtest.ReopenWith(t, db, "search_path", name), paperRules("")))
		o.addPapers(2, func(*Paper) {})
		return o
	}
	acme, globex := tenant("acme"), tenant("globex")
	acme.grant(store.ForUser(acme.ann.ID), 1)
	acme.expectAllowed(acme.ann, 1)
	globex.expectAllowed(globex.ann)
	q, _ := globex.Filter(t.Context(), globex.ann, viewPaper, acme.papers())
	globex.expectRefusal(q, "another database")
}

// The form of the join that allows FOR UPDATE must still start from the user's keys.
func TestAListOfFewKeysReadsNoWholeTableOnPostgres(t *testing.T) {
	t.Parallel()
	o := newOffice(newFixture(t, dbtest.Postgres(t), paperRules(ownerMayView)))
	o.run("INSERT INTO paper (id, owner_id) SELECT n, n % 5000 FROM generate_series(1, 20000) n")
	o.run("CREATE INDEX by_owner ON paper (owner_id)")
	o.grant(store.ForUser(o.ann.ID), 7)
	o.run("ANALYZE")
	var lines []string
	o.ok(o.db.NewRaw("EXPLAIN ?", o.filtered(o.ann, o.papers().Limit(50))).Scan(t.Context(), &lines))
	if plan := strings.Join(lines, "\n"); !strings.Contains(plan, "by_owner") || !strings.Contains(plan, "Index Cond: (id = ") {
		t.Errorf("the papers are not looked up by key:\n%s", plan)
	}
}
