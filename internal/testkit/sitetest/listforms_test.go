package sitetest_test

import (
	"database/sql"
	"fmt"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/plansql"
	"github.com/regent-auth/regent/store"
)

// A Game has the alias and the column names that SQL around it is likeliest to mistake.
type Game struct {
	bun.BaseModel `bun:"table:game,alias:g"`

	ID        int64 `bun:",pk"`
	OwnerID   int64
	Count     int64
	Title     *string
	FolderID  int64
	Folder    *Folder   `bun:"rel:belongs-to,join:folder_id=id"`
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
}

const viewGame = "club.view_game"

func gameRules(c *regent.Config) {
	c.Models = []authz.Model{store.ModelOf[Game]("club")}
	c.Policies = fstest.MapFS{"game.rego": {Data: []byte(`package rules.club.game
		allow if input.obj.owner_id == input.user.id
		allow if input.obj.folder.owner_id == input.user.id
		allow if { input.obj.title != null; startswith(input.obj.title, "b") }
		deny contains "it is unlucky" if input.obj.count == 3`)}}
}

var forms = map[string]plansql.Form{
	"Quickest": plansql.Quickest, "EachRow": plansql.EachRow, "EachRowAmongKeys": plansql.EachRowAmongKeys,
	"Keys": plansql.Keys, "FirstKeys": plansql.FirstKeys, "CountOfKeys": plansql.CountOfKeys, "SumOfCounts": plansql.SumOfCounts,
}

// addGames stores enough games for the planner to count, and returns those that checks allow ann.
func (o office) addGames() (allowed []int64) {
	ctx, ann := o.t.Context(), o.ann.ID
	_, err := o.db.NewCreateTable().Model((*Game)(nil)).Exec(ctx)
	o.ok(err)
	for _, column := range []string{"owner_id", "folder_id", "title"} {
		o.run("CREATE INDEX game_" + column + " ON game (" + column + ")")
	}
	folders, games := make([]Folder, 40), make([]Game, 1100)
	for i := range folders {
		folders[i] = Folder{ID: int64(i + 1), OwnerID: ann + int64(i*7%40)}
	}
	titles := []*string{nil, new("a"), new("B"), new("b"), new("A "), new("c"), new("it's")}
	for i := range games {
		games[i] = Game{ID: int64(i + 1), OwnerID: ann + int64(i%23), Count: int64(i % 5), Title: titles[i%7], FolderID: int64(i%40 + 1)}
		if i%11 == 0 {
			games[i].DeletedAt = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
		}
	}
	o.insert(&folders)
	o.insert(&games)
	o.insert(&[]Remark{{ID: 1, PaperID: 24}, {ID: 2, PaperID: 24}, {ID: 3, PaperID: 2}})
	group, err := o.Store().Groups().Create(ctx, "players")
	o.ok(err)
	o.ok(o.Store().Users().AddGroups(ctx, ann, group.ID))
	for _, id := range []int64{2, 24, 100, 1000} {
		o.ok(o.Store().Grants().Add(ctx, store.ForUser(ann), viewGame, &Game{ID: id}))
		o.ok(o.Store().Grants().Add(ctx, store.ForGroup(group.ID), viewGame, &Game{ID: id/2 + 1}))
	}
	answers, err := regent.HasObjectPermEach(ctx, o.Auth, o.ann, viewGame, games)
	o.ok(err)
	for i, game := range games {
		if answers[i] {
			allowed = append(allowed, game.ID)
		}
	}
	return allowed
}

// gameShapes each get a query of games, with no columns yet, and give rows in one order.
var gameShapes = map[string]func(q query) query{
	"all":          func(q query) query { return q.Order("g.id") },
	"a page":       func(q query) query { return q.Order("g.id").Limit(7) },
	"a later page": func(q query) query { return q.Order("g.id DESC").Limit(7).Offset(30) },
	"by text":      func(q query) query { return q.Order("g.title DESC", "g.id").Limit(70).Offset(5) },
	"ties":         func(q query) query { return q.Column("g.count").Order("g.count").Limit(70) },
	"either": func(q query) query {
		return q.Where("count = 1").WhereOr("title IN ('c', ?)", "it's").Order("id").Limit(7)
	},
	"one folder":    func(q query) query { return q.Where("g.folder_id = 2").Order("g.id").Limit(7) },
	"deleted":       func(q query) query { return q.WhereDeleted().Order("g.id").Limit(7) },
	"distinct":      func(q query) query { return q.Distinct().Column("g.count").Order("g.count").Limit(3) },
	"groups":        func(q query) query { return q.Column("g.count").Group("g.count").Order("g.count").Limit(3) },
	"a sum":         func(q query) query { return q.ColumnExpr("sum(g.id)").Limit(1) },
	"a raw count":   func(q query) query { return q.ColumnExpr("count(g.title), max(g.id)") },
	"a window":      func(q query) query { return q.ColumnExpr("count(*) OVER (), g.id").Order("g.id").Limit(3) },
	"column count":  func(q query) query { return q.ColumnExpr("count").Order("g.id") },
	"by an alias":   func(q query) query { return q.ColumnExpr("g.id AS owner_id").Order("owner_id DESC").Limit(3) },
	"by a number":   func(q query) query { return q.Column("g.count", "g.id").OrderExpr("1 DESC, 2").Limit(3) },
	"by a (number)": func(q query) query { return q.Column("g.count", "g.id").OrderExpr("(1) DESC, (2), g.id").Limit(3) },
	"by a relation": func(q query) query { return q.Relation("Folder").Order("folder.owner_id DESC", "g.id").Limit(7) },
	"a relation":    func(q query) query { return q.Relation("Folder").Order("g.id").Limit(7) },
	"by a joined column of the same name": func(q query) query {
		column := "g.id, f.owner_id"
		if q.Dialect().Name() == dialect.SQLite {
			column += " AS owner_id"
		}
		return q.ColumnExpr(column).Join("LEFT JOIN folder f ON f.id = g.folder_id").Order("owner_id DESC", "g.id").Limit(3)
	},
	"a joined column named like a keyword": func(q query) query {
		return q.Join("LEFT JOIN (SELECT id AS last FROM folder) f ON f.last = g.folder_id").Where("last > 38").Order("g.id").Limit(3)
	},
	"a join that repeats rows": func(q query) query {
		return q.Join("LEFT JOIN remark r ON r.paper_id = g.id").Order("g.id").Limit(12)
	},
	"a join that drops rows": func(q query) query { return q.Join("JOIN remark r ON r.paper_id = g.id").Order("g.id").Limit(2) },
	"a subquery": func(q query) query {
		return q.Where("g.id IN (SELECT paper_id FROM remark)").Order("g.id").Limit(2)
	},
	"in a subquery": func(q query) query {
		return q.NewSelect().TableExpr("(?) AS page", q.Order("g.id").Limit(9)).ColumnExpr("count(*), sum(id)")
	},
	"locked": func(q query) query {
		if q.Dialect().Name() != dialect.SQLite {
			q.For("UPDATE")
		}
		return q.Order("g.id").Limit(3)
	},
	// On SQLite the clauses of the last arm are those of the whole.
	"the first arm": func(q query) query {
		other := q.NewSelect().Table("folder").Column("id").Where("id < 20").Order("id").Limit(15)
		return q.NewSelect().TableExpr("(?) AS arms", q.Column("g.id").Except(other)).Order("id")
	},
	"the last arm": func(q query) query {
		other := q.NewSelect().Table("folder").Column("id")
		return q.NewSelect().TableExpr("(?) AS arms", other.Except(q.Column("g.id").Order("id").Limit(2).Offset(3))).Order("id")
	},
}

// outcome describes all that a query gives: its rows, its count and whether it has any.
func (o office) outcome(q query) string {
	o.t.Helper()
	ctx := o.t.Context()
	rows, err := q.Rows(ctx)
	o.ok(err)
	defer rows.Close()
	columns, err := rows.Columns()
	o.ok(err)
	var all []string
	for rows.Next() {
		row, into := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		o.ok(rows.Scan(into...))
		all = append(all, row[0].String)
	}
	o.ok(rows.Err())
	count, err := q.Count(ctx)
	o.ok(err)
	exists, err := q.Exists(ctx)
	o.ok(err)
	return fmt.Sprint(count, exists, all)
}

func TestEachFormOfAListGivesEachShapeOfQueryTheRowsThatChecksAllow(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		o := newOffice(f)
		allowed := o.addGames()
		games := func() query { return o.db.NewSelect().Model((*Game)(nil)) }
		want := map[string]string{}
		for name, shape := range gameShapes {
			want[name] = o.outcome(shape(games().Join("JOIN (SELECT 1 AS one) AS checked ON g.id IN (?)", bun.List(allowed))))
		}
		for formName, form := range forms {
			parts.Of(o.Auth).Filters.Form = form
			filtered := func(q query, alias string) query {
				q, err := o.FilterAs(t.Context(), o.ann, viewGame, q, alias)
				o.ok(err)
				return q
			}
			for name, shape := range gameShapes {
				t.Run(formName+"/"+name, func(t *testing.T) {
					if got := o.in(t).outcome(shape(filtered(games(), ""))); got != want[name] {
						t.Errorf("got  %.200s\nwant %.200s", got, want[name])
					}
				})
			}
			t.Run(formName+"/other aliases", func(t *testing.T) {
				for _, alias := range []string{"m", "p", "ct"} {
					o.in(t).expectIDs(filtered(o.db.NewSelect().TableExpr("game AS "+alias).Column("id").Order("id"), alias), allowed...)
				}
			})
			t.Run(formName+"/two filters", func(t *testing.T) {
				var page []Game
				count, err := filtered(filtered(games(), ""), "").WhereAllWithDeleted().Order("g.id").Limit(5).ScanAndCount(t.Context(), &page)
				hasKey := func(game Game, id int64) bool { return game.ID == id }
				if err != nil || int(count) != len(allowed) || !slices.EqualFunc(page, allowed[:5], hasKey) {
					t.Errorf("got %d games and the page %v, %v; want %d and %v", count, page, err, len(allowed), allowed[:5])
				}
			})
		}
	}, gameRules)
}
