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

	"github.com/google/uuid"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

type Folder struct {
	bun.BaseModel `bun:"table:folder"`

	ID      int64 `bun:",pk"`
	OwnerID int64
}

type Paper struct {
	bun.BaseModel `bun:"table:paper,alias:p"`

	ID       int64 `bun:",pk"`
	OwnerID  int64
	Dept     *string
	FolderID int64
	Folder   *Folder  `bun:"rel:belongs-to,join:folder_id=id"`
	Remarks  []Remark `bun:"rel:has-many,join:id=paper_id"`
}

type Remark struct {
	bun.BaseModel `bun:"table:remark"`

	ID      int64 `bun:",pk"`
	PaperID int64
	Blocks  bool
}

const viewPaper = "office.view_paper"

// An office is a site of papers, which ann would like to view.
type office struct {
	*fixture
	ann *authn.User
}

func paperRules(rules string) func(*regent.Config) {
	return func(c *regent.Config) {
		c.Models = []authz.Model{store.ModelOf[Paper]("office")}
		c.Policies = fstest.MapFS{"paper.rego": {Data: []byte("package rules.office.paper\n" + rules)}}
	}
}

func newOffice(f *fixture) office {
	for _, model := range []any{(*Folder)(nil), (*Paper)(nil), (*Remark)(nil)} {
		_, err := f.db.NewCreateTable().Model(model).Exec(f.t.Context())
		f.ok(err)
	}
	return office{f, f.addUser("ann")}
}

func eachOffice(t *testing.T, rules string, test func(t *testing.T, o office)) {
	t.Helper()
	eachFixture(t, func(t *testing.T, f *fixture) { test(t, newOffice(f)) }, paperRules(rules))
}

func (o office) under(rules string, edits ...func(*regent.Config)) office {
	o.t.Helper()
	return office{o.instance(append(edits, paperRules(rules))...), o.ann}
}

func (o office) insert(rows any) {
	o.t.Helper()
	_, err := o.db.NewInsert().Model(rows).Exec(o.t.Context())
	o.ok(err)
}

// addPapers stores papers 1 to n.
func (o office) addPapers(n int, edit func(*Paper)) []Paper {
	o.t.Helper()
	papers := make([]Paper, n)
	for i := range papers {
		papers[i].ID = int64(i + 1)
		edit(&papers[i])
	}
	o.insert(&papers)
	return papers
}

func (o office) grant(holder store.Holder, id int64) {
	o.t.Helper()
	o.ok(o.Store().Grants().Add(o.t.Context(), holder, viewPaper, &Paper{ID: id}))
}

func (o office) papers() *bun.SelectQuery {
	return o.db.NewSelect().Model((*Paper)(nil)).Column("p.id").Order("p.id")
}

func (o office) filtered(user *authn.User, q *bun.SelectQuery) *bun.SelectQuery {
	o.t.Helper()
	q, err := o.Filter(o.t.Context(), user, viewPaper, q)
	o.ok(err)
	return q
}

func (o office) expectIDs(q *bun.SelectQuery, want ...int64) {
	o.t.Helper()
	var got []int64
	o.ok(q.Scan(o.t.Context(), &got))
	if !slices.Equal(got, want) {
		o.t.Errorf("got %v, want %v from\n%v", got, want, q)
	}
}

// expectAllowed requires that both the list and the checks give the papers.
func (o office) expectAllowed(user *authn.User, want ...int64) {
	o.t.Helper()
	o.expectIDs(o.filtered(user, o.papers()), want...)
	var all []Paper
	o.ok(o.db.NewSelect().Model(&all).Scan(o.t.Context()))
	allowed, err := regent.HasObjectPermEach(o.t.Context(), o.Auth, user, viewPaper, all)
	o.ok(err)
	for i, p := range all {
		if allowed[i] != slices.Contains(want, p.ID) {
			o.t.Errorf("the check of paper %d says %v", p.ID, allowed[i])
		}
	}
}

const ownerMayView = `allow if input.obj.owner_id == input.user.id`

func TestPagesAreFullAndNoRowComesTwice(t *testing.T) {
	eachOffice(t, ownerMayView, func(t *testing.T, o office) {
		o.addPapers(100, func(p *Paper) {
			if p.ID%10 == 0 {
				p.OwnerID = o.ann.ID
			}
		})
		group, err := o.Store().Groups().Create(t.Context(), "readers")
		o.ok(err)
		o.ok(o.Store().Users().AddGroups(t.Context(), o.ann.ID, group.ID))
		for id := int64(5); id < 100; id += 10 {
			o.grant(store.ForUser(o.ann.ID), id)
		}
		o.grant(store.ForUser(o.ann.ID), 10)
		o.grant(store.ForGroup(group.ID), 10)

		// The second rule makes the SQL an OR, where the first makes it a union.
		for _, o := range []office{o, o.under(ownerMayView + "\nallow if input.obj.id == 10")} {
			o.expectIDs(o.filtered(o.ann, o.papers().Limit(10)), 5, 10, 15, 20, 25, 30, 35, 40, 45, 50)
			o.expectIDs(o.filtered(o.ann, o.papers().Limit(10).Offset(10)), 55, 60, 65, 70, 75, 80, 85, 90, 95, 100)
			if n, err := o.filtered(o.ann, o.papers().Limit(10)).Count(t.Context()); n != 20 || err != nil {
				t.Errorf("the count is %d, %v", n, err)
			}
		}
	})
}

func TestAListIsWholeOrAnError(t *testing.T) {
	eachOffice(t, "", func(t *testing.T, o office) {
		var want []int64
		for _, p := range o.addPapers(1501, func(*Paper) {})[:1500] {
			want = append(want, p.ID)
		}
		o.grant(store.ForUser(o.ann.ID), 1)
		_, err := o.db.ExecContext(t.Context(), `INSERT INTO guardian_userobjectpermission (object_pk, content_type_id, permission_id, user_id)
			SELECT CONCAT(p.id), g.content_type_id, g.permission_id, g.user_id FROM paper p, guardian_userobjectpermission g WHERE p.id BETWEEN 2 AND 1500`)
		o.ok(err)
		o.expectAllowed(o.ann, want...)

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		q := o.papers()
		_, err = o.Filter(ctx, o.ann, viewPaper, q)
		o.is(err, context.Canceled)
		o.is(q.Scan(t.Context(), new([]int64)), context.Canceled) // Even if the error is ignored.
	})
}

func TestNeverIsNotNoCondition(t *testing.T) {
	eachOffice(t, "", func(_ *testing.T, o office) {
		o.addPapers(2, func(p *Paper) { p.OwnerID = o.ann.ID })
		o.expectAllowed(o.ann)
		o.expectAllowed(nil)
		o.under(`deny contains "no" if input.obj.id == 1`).expectAllowed(o.ann)
		o.modify(o.ann, func(u *authn.User) { u.IsSuperuser = true })
		o.expectAllowed(o.ann, 1, 2)
		o.modify(o.ann, func(u *authn.User) { u.IsActive = false })
		o.under(ownerMayView).expectAllowed(o.ann)
	})
}

func TestAListFollowsRegoOnTextAndNull(t *testing.T) {
	eachOffice(t, "", func(_ *testing.T, o office) {
		depts := []*string{new("legal"), new("Legal"), new("légal"), new("legal "), nil, new("l%"), new("l_gal"), new(`l\e`)}
		o.addPapers(len(depts), func(p *Paper) { p.Dept = depts[p.ID-1] })
		for condition, want := range map[string][]int64{
			`dept == "legal"`:                         {1},
			`dept in {"legal", "tax"}`:                {1},
			`dept != "legal"`:                         {2, 3, 4, 5, 6, 7, 8},
			`not dept == "legal"`:                     {2, 3, 4, 5, 6, 7, 8},
			`dept < "legal"`:                          {2, 5, 6, 7, 8},
			`dept == null`:                            {5},
			`dept != null; startswith(dept, "legal")`: {1, 4},
			`dept != null; startswith(dept, "l%")`:    {6},
			`dept != null; startswith(dept, "l_")`:    {7},
			`dept != null; startswith(dept, "l\\")`:   {8},
		} {
			o.under("allow if { dept := input.obj.dept; "+condition+" }").expectAllowed(o.ann, want...)
		}
	})
}

func TestAFilterNarrowsTheWholeQuery(t *testing.T) {
	eachOffice(t, ownerMayView, func(t *testing.T, o office) {
		o.addPapers(4, func(p *Paper) { p.OwnerID, p.FolderID = o.ann.ID*(p.ID%2), 9 })
		o.insert(&Folder{ID: 9})
		o.expectIDs(o.filtered(o.ann, o.papers().Where("p.id = 1").WhereOr("p.id = 2")), 1)
		o.expectIDs(o.filtered(o.ann, o.papers().Where("p.id = 1")).WhereOr("p.id > 0"), 1, 3)
		o.expectIDs(o.filtered(o.ann, o.papers().Join("LEFT JOIN folder AS f ON f.id = p.folder_id")), 1, 3)
		o.expectIDs(o.filtered(o.ann, o.filtered(o.ann, o.papers())), 1, 3)

		var loaded []Paper
		o.ok(o.filtered(o.ann, o.db.NewSelect().Model(&loaded).Relation("Folder").Relation("Remarks")).Scan(t.Context()))
		if len(loaded) != 2 || loaded[0].Folder.ID != 9 {
			t.Errorf("with relations: %+v", loaded)
		}
		ofFolders := func() *bun.SelectQuery {
			return o.db.NewSelect().Model((*Folder)(nil)).ColumnExpr("x.id").Join("JOIN paper AS x ON x.folder_id = folder.id").Order("x.id")
		}
		q, err := o.FilterAs(t.Context(), o.ann, viewPaper, ofFolders(), "x")
		o.ok(err)
		o.expectIDs(q, 1, 3)
		_, err = o.Filter(t.Context(), o.ann, viewPaper, ofFolders())
		o.is(err, authz.ErrBadObject)
	})
}

func TestARuleBeyondSQLStillChecks(t *testing.T) {
	eachOffice(t, `allow if regex.match("^l", input.obj.dept)`, func(t *testing.T, o office) {
		if ok, err := o.HasObjectPerm(t.Context(), o.ann, viewPaper, &Paper{Dept: new("legal")}); !ok || err != nil {
			t.Errorf("the check says %v, %v", ok, err)
		}
		_, err := o.Filter(t.Context(), o.ann, viewPaper, o.papers())
		if !errors.Is(err, authz.ErrNotFilterable) || !strings.Contains(err.Error(), "paper.rego:2: regex.match") {
			t.Errorf("the filter says %v", err)
		}
	})
}

const folderRules = `allow if input.obj.folder.owner_id == input.user.id
deny contains "blocked" if { some r in input.obj.remarks; r.blocks }`

func TestRelationsAreLoadedInTheSameQueriesForOneAsFor200(t *testing.T) {
	eachOffice(t, folderRules, func(t *testing.T, o office) {
		papers := o.addPapers(200, func(p *Paper) { p.FolderID = p.ID })
		o.insert(&[]Folder{{ID: 2, OwnerID: o.ann.ID}, {ID: 3, OwnerID: o.ann.ID}})
		o.insert(&[]Remark{{ID: 1, PaperID: 2}, {ID: 2, PaperID: 3, Blocks: true}})
		o.grant(store.ForUser(o.ann.ID), 200)
		counter := dbtest.CountQueries(o.db)
		for _, interpret := range []bool{false, true} {
			o := o.under(folderRules, func(c *regent.Config) { c.Engine.ForceInterpreter = interpret })
			o.expectAllowed(o.ann, 2, 200)
			queries := func(papers []Paper) []string {
				return counter.During(func() {
					_, err := regent.HasObjectPermEach(t.Context(), o.Auth, o.ann, viewPaper, papers)
					o.ok(err)
				})
			}
			// One is for the user. A plan asks about all else at once; the interpreter needs each relation, and the grants.
			want := map[bool]int{false: 2, true: 4}[interpret]
			if one, all := queries(papers[:1]), queries(papers); len(one) != want || len(all) != want {
				t.Errorf("one paper took %q, and all took %d queries", one, len(all))
			}
			for _, p := range []Paper{{ID: 3, FolderID: 3, Remarks: []Remark{}}, {ID: 1, FolderID: 1, Folder: &Folder{ID: 2, OwnerID: o.ann.ID}}} {
				if ok, err := o.HasObjectPerm(t.Context(), o.ann, viewPaper, &p); ok || err != nil {
					t.Errorf("an empty or stale relation was believed: %+v: %v, %v", p, ok, err)
				}
			}
		}
		if papers[1].Folder != nil || papers[1].Remarks != nil {
			t.Error("a check changed the caller's struct")
		}
	})
}

func TestChecksRunInTheCallersTransaction(t *testing.T) {
	eachOffice(t, folderRules, func(t *testing.T, o office) {
		tx, err := o.db.BeginTx(t.Context(), nil)
		o.ok(err)
		ctx := store.WithTx(t.Context(), tx)
		_, err = tx.NewInsert().Model(&Folder{ID: 1, OwnerID: o.ann.ID}).Exec(ctx)
		o.ok(err)
		o.ok(o.Store().Grants().Add(ctx, store.ForUser(o.ann.ID), viewPaper, &Paper{ID: 2}))
		papers := []Paper{{ID: 1, FolderID: 1}, {ID: 2}}
		inside, err := regent.HasObjectPermEach(ctx, o.Auth, o.ann, viewPaper, papers)
		o.ok(errors.Join(err, tx.Rollback()))
		after, err := regent.HasObjectPermEach(t.Context(), o.Auth, o.ann, viewPaper, papers)
		if got := fmt.Sprint(inside, after, err); got != "[true true] [false false] <nil>" {
			t.Errorf("inside and after: %s", got)
		}
	})
}

func TestASecondInstanceRefusesAtOnce(t *testing.T) {
	eachOffice(t, "", func(t *testing.T, o office) {
		ctx, second := t.Context(), office{&fixture{t: t, db: dbtest.Reopen(t, o.db), elapsed: o.elapsed}, o.ann}.under("")
		o.addPapers(3, func(*Paper) {})
		group, err := o.Store().Groups().Create(ctx, "readers")
		o.ok(err)
		o.ok(o.Store().Users().AddGroups(ctx, o.ann.ID, group.ID))
		o.grant(store.ForUser(o.ann.ID), 1)
		o.grant(store.ForGroup(group.ID), 2)
		o.grant(store.ForUser(o.ann.ID), 3)
		second.expectAllowed(o.ann, 1, 2, 3)
		o.ok(o.Store().Grants().Remove(ctx, store.ForUser(o.ann.ID), viewPaper, &Paper{ID: 1}))
		second.expectAllowed(o.ann, 2, 3)
		o.ok(o.Store().Users().ClearGroups(ctx, o.ann.ID))
		second.expectAllowed(o.ann, 3)
		stale := *o.ann
		o.modify(o.ann, func(u *authn.User) { u.IsActive = false })
		second.expectAllowed(&stale)
	})
}

func TestWhoHoldsCostsTheSameForEachPageOfUsers(t *testing.T) {
	eachOffice(t, folderRules, func(t *testing.T, o office) {
		_, err := o.db.NewInsert().Model(&Folder{ID: 1, OwnerID: o.ann.ID}).Exec(t.Context())
		o.ok(err)
		o.addPapers(600, func(*Paper) {})
		_, err = o.db.ExecContext(t.Context(), `INSERT INTO auth_user (username, password, first_name, last_name, email, is_active, is_staff, is_superuser, date_joined)
			SELECT CONCAT('user', p.id), '!', '', '', '', u.is_active, u.is_staff, u.is_staff, u.date_joined FROM paper p, auth_user u WHERE u.username = 'ann' ORDER BY p.id`)
		o.ok(err)
		last, err := o.Store().Users().ByUsername(t.Context(), "user600")
		o.ok(err)
		o.grant(store.ForUser(last.ID), 1)
		var names []string
		queries := dbtest.CountQueries(o.db).During(func() {
			for user, err := range o.UsersWithObjectPerm(t.Context(), viewPaper, &Paper{ID: 1, FolderID: 1}) {
				o.ok(err)
				names = append(names, user.Username)
			}
		})
		// For each of two pages: the users, their facts, two relations and the grants.
		if fmt.Sprint(names) != "[ann user600]" || len(queries) != 10 {
			t.Errorf("got %v in %d queries", names, len(queries))
		}
	})
}

func TestAListUsesTheIndex(t *testing.T) {
	t.Parallel()
	o := newOffice(newFixture(t, dbtest.MySQL(t), paperRules("")))
	o.addPapers(2000, func(p *Paper) { p.OwnerID, p.Dept = p.ID, new(fmt.Sprint("dept", p.ID)) })
	for _, statement := range []string{"CREATE INDEX by_dept ON paper (dept)", "CREATE INDEX by_owner ON paper (owner_id)", "ANALYZE TABLE paper"} {
		_, err := o.db.ExecContext(t.Context(), statement)
		o.ok(err)
	}
	withoutGrants := func(c *regent.Config) { c.Models = []authz.Model{c.Models[0].WithoutGrants()} }
	for _, tt := range []struct {
		rule, index string
		edit        func(*regent.Config)
	}{
		{`allow if input.obj.dept in {"dept7", "dept8"}`, "by_dept", withoutGrants},
		{`allow if { input.obj.dept != null; startswith(input.obj.dept, "dept77") }`, "by_dept", withoutGrants},
		{ownerMayView, "by_owner", func(*regent.Config) {}},
	} {
		q := office{o.instance(paperRules(tt.rule), tt.edit), o.ann}.filtered(o.ann, o.papers())
		var plan string
		o.ok(o.db.NewRaw("EXPLAIN FORMAT=JSON ?", q).Scan(t.Context(), &plan))
		if !strings.Contains(plan, `"key": "`+tt.index+`"`) || strings.Contains(plan, `"access_type": "index"`) {
			t.Errorf("%s does not use %s: %s", tt.rule, tt.index, plan)
		}
	}
}

type Shelf struct {
	bun.BaseModel `bun:"table:shelf"`

	Code string `bun:",pk"`
}

type Box struct {
	bun.BaseModel `bun:"table:box"`

	ID uuid.UUID `bun:",pk"`
}

func TestAGrantListsItsOwnRowOnly(t *testing.T) {
	models := func(c *regent.Config) {
		paperRules("")(c)
		c.Models = append(c.Models, store.ModelOf[Shelf]("office"), store.ModelOf[Box]("office"))
	}
	eachFixture(t, func(t *testing.T, f *fixture) {
		o, ctx := newOffice(f), t.Context()
		exec := func(query string, args ...any) {
			_, err := o.db.ExecContext(ctx, query, args...)
			o.ok(err)
		}
		expect := func(site *fixture, perm string, model any, column, want string) {
			t.Helper()
			q, err := site.Filter(ctx, o.ann, perm, o.db.NewSelect().Model(model).Column(column))
			o.ok(err)
			var got []string
			if o.ok(q.Scan(ctx, &got)); !slices.Equal(got, []string{want}) {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		ann := store.ForUser(o.ann.ID)

		// Stored keys that only look like 7, and one that is no number at all.
		o.addPapers(8, func(*Paper) {})
		for i, key := range []string{"007", "7x", " 7", "7 ", "7.0", "99999999999999999999", ""} {
			o.grant(ann, int64(100+i))
			exec("UPDATE guardian_userobjectpermission SET object_pk = ? WHERE object_pk = ?", key, fmt.Sprint(100+i))
		}
		o.grant(ann, 8)
		o.expectAllowed(o.ann, 8)

		for _, collation := range map[dialect.Name][]string{
			dialect.MySQL: {"COLLATE utf8mb4_bin", "COLLATE utf8mb4_unicode_ci", "CHARACTER SET latin1"}, dialect.SQLite: {"COLLATE NOCASE"}, dialect.PG: {""},
		}[o.db.Dialect().Name()] {
			exec("CREATE TABLE shelf (code varchar(10) " + collation + ")")
			o.insert(&[]Shelf{{Code: "aB"}, {Code: "Ab"}, {Code: "aB "}, {Code: "áB"}})
			o.ok(o.Store().Grants().Add(ctx, ann, "office.view_shelf", &Shelf{Code: "aB"}))
			expect(o.instance(models), "office.view_shelf", (*Shelf)(nil), "code", "aB")
			exec("DROP TABLE shelf")
		}

		const id, digits = "0a000000-0000-1000-8000-00000000000f", "0a00000000001000800000000000000f"
		o.ok(o.Store().Grants().Add(ctx, ann, "office.view_box", &Box{ID: uuid.MustParse(id)}))
		for column, stored := range map[string]string{"char(32)": digits, "char(36)": id, "varchar(36)": strings.ToUpper(id), "uuid": id} {
			exec("CREATE TABLE box (id " + column + " PRIMARY KEY)")
			exec("INSERT INTO box VALUES (?), (?)", stored, "b"+stored[1:])
			expect(o.instance(models), "office.view_box", (*Box)(nil), "id", stored)
			exec("DROP TABLE box")
		}
	}, models)
}

func TestRulesReadAUsersGroupsAndProfile(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx := t.Context()
		_, err := f.db.NewCreateTable().Model((*deskProfile)(nil)).Exec(ctx)
		f.ok(err)
		ann, bob, cy, dee := f.addUser("ann"), f.addUser("bob"), f.addUser("cy"), f.addUser("dee")
		group, err := f.Store().Groups().Create(ctx, "legal")
		f.ok(err)
		f.ok(errors.Join(f.Store().Users().AddGroups(ctx, ann.ID, group.ID), f.Store().Users().AddGroups(ctx, bob.ID, group.ID)))
		_, err = f.db.NewUpdate().Model((*deskProfile)(nil)).Set("desk = 'east'").Where("user_id IN (?, ?)", ann.ID, cy.ID).Exec(ctx)
		f.ok(err)

		listed, err := f.Store().Users().List(ctx, store.UserQuery{Listing: store.Listing{Narrow: func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			return f.Filter(ctx, ann, "auth.view_user", q)
		}}})
		f.ok(err)
		checked, err := regent.HasObjectPermEach(ctx, f.Auth, ann, "auth.view_user", []*authn.User{ann, bob, cy, dee})
		if got := fmt.Sprint(listed, checked, err); got != "[ann bob cy] [true true true false] <nil>" {
			t.Errorf("got %s", got)
		}
	}, func(c *regent.Config) {
		c.Users.Profile = store.ModelOf[deskProfile]("office")
		c.Policies = fstest.MapFS{"user.rego": {Data: []byte(`package rules.auth.user
allow if { some g in input.obj.groups; g.name in input.user.groups }
allow if { input.obj.profile.desk != null; input.obj.profile.desk == input.user.profile.desk }`)}}
	})
}

type deskProfile struct {
	UserID int64 `bun:",pk"`
	Desk   *string
}

type Desk struct {
	ID        int64 `bun:",pk"`
	OwnerID   int64
	CreatedAt time.Time     `bun:",nullzero,notnull,default:current_timestamp"`
	Owner     *authn.User   `bun:"rel:belongs-to,join:owner_id=id"`
	Members   []*authn.User `bun:"m2m:desk_members,join:Desk=User"`
}

type DeskMember struct {
	DeskID int64       `bun:",pk"`
	Desk   *Desk       `bun:"rel:belongs-to,join:desk_id=id"`
	UserID int64       `bun:",pk"`
	User   *authn.User `bun:"rel:belongs-to,join:user_id=id"`
}

func TestAModelMayRelateToUsers(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		o, ctx := newOffice(f), t.Context()
		for _, model := range []any{(*Desk)(nil), (*DeskMember)(nil)} {
			_, err := o.db.NewCreateTable().Model(model).Exec(ctx)
			o.ok(err)
		}
		bob, cy := o.addUser("bob"), o.addUser("cy")
		group, err := o.Store().Groups().Create(ctx, "open")
		o.ok(err)
		o.ok(o.Store().Users().AddGroups(ctx, bob.ID, group.ID))
		desks := []Desk{{ID: 1, OwnerID: bob.ID}, {ID: 2, OwnerID: cy.ID}, {ID: 3, OwnerID: cy.ID}}
		o.insert(&desks)
		o.insert(&[]DeskMember{{DeskID: 2, UserID: o.ann.ID}, {DeskID: 3, UserID: bob.ID}})

		allowed, err := regent.HasObjectPermEach(ctx, o.Auth, o.ann, "office.view_desk", desks)
		o.ok(err)
		var listed []Desk
		q, err := o.Filter(ctx, o.ann, "office.view_desk", o.db.NewSelect().Model(&listed).Relation("Owner").Relation("Members").Order("desk.id"))
		o.ok(err)
		o.ok(q.Scan(ctx))
		if len(listed) != 2 || fmt.Sprint(allowed, listed[0].Owner, listed[1].Members) != "[true true false] bob [ann]" {
			t.Errorf("got %v and %+v", allowed, listed)
		}
	}, func(c *regent.Config) {
		c.Models = []authz.Model{store.ModelOf[Desk]("office", store.Through[DeskMember]())}
		c.Policies = fstest.MapFS{"desk.rego": {Data: []byte(`package rules.office.desk
allow if { some g in input.obj.owner.groups; g.name == "open" }
allow if { some m in input.obj.members; m.username == input.user.username }
deny contains "never" if input.obj.created_at + 1 == 0`)}}
	})
}
