package store_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// The conformance suite is the tests that call conform, which runs them on
// every database. Their models have an integer, a string and a UUID key.

type Article struct {
	bun.BaseModel `bun:"table:desk_article"`

	ID     int64 `bun:",pk"`
	Title  string
	Secret string `authz:"-"`
}

type Tag struct {
	bun.BaseModel `bun:"table:desk_tag"`

	Slug string `bun:",pk"`
}

type Photo struct {
	bun.BaseModel `bun:"table:desk_photo"`

	ID uuid.UUID `bun:",pk"`
}

type Memo struct{ ID int64 }

var (
	userModel, groupModel = store.Config{}.AuthModels()

	articleModel = store.ModelOf[Article]("desk").WithPermission("publish_article", "Can publish article")
	tagModel     = store.ModelOf[Tag]("desk")
	photoModel   = store.ModelOf[Photo]("desk")
	deskModels   = []authz.Model{
		articleModel, tagModel, photoModel, authz.ModelOf[Memo]("desk").WithoutGrants(),
		userModel, groupModel,
	}
	// noon is in a zone far from UTC, and has more digits than a database keeps.
	noon = time.Date(2031, 3, 4, 12, 0, 0, 123456789, time.FixedZone("", -7*3600))
)

// A newsroom is a store under test, with shorthands that end the test on an error.
type newsroom struct {
	*store.Store
	t   testing.TB
	ctx context.Context
	db  *bun.DB
}

func conform(t *testing.T, test func(t *testing.T, n newsroom)) {
	t.Helper()
	onEach(t, func(t *testing.T, db *bun.DB) { test(t, migrated(t, db, store.Config{})) })
}

func onEach(t *testing.T, test func(t *testing.T, db *bun.DB)) {
	t.Helper()
	t.Parallel()
	dbtest.Each(t, test)
}

func opened(t testing.TB, db *bun.DB, config store.Config) newsroom {
	t.Helper()
	config.Models = append(config.Models, deskModels...)
	if config.Now == nil {
		config.Now = func() time.Time { return noon }
	}
	s, err := store.Open(t.Context(), db, config)
	if err != nil {
		t.Fatal(err)
	}
	return newsroom{s, t, t.Context(), db}
}

func migrated(t testing.TB, db *bun.DB, config store.Config) newsroom {
	t.Helper()
	n := opened(t, db, config)
	n.ok(n.Migrate(n.ctx))
	return n
}

func (n newsroom) on(name string) bool { return n.db.Dialect().Name().String() == name }

// per picks the text for this database.
func (n newsroom) per(sqlite, mysql, postgres string) string {
	return map[string]string{"sqlite": sqlite, "mysql": mysql, "pg": postgres}[n.db.Dialect().Name().String()]
}

func (n newsroom) ok(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n newsroom) is(err, want error) {
	n.t.Helper()
	if !errors.Is(err, want) {
		n.t.Errorf("got the error %v, want %v", err, want)
	}
}

func (n newsroom) refuses(err error, field string) {
	n.t.Helper()
	if fe, ok := errors.AsType[*store.FieldError](err); !ok || fe.Field != field {
		n.t.Errorf("got the error %v, want a refusal of %s", err, field)
	}
}

func (n newsroom) says(err error, part string) {
	n.t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		n.t.Errorf("got the error %v, want one that says %q", err, part)
	}
}

// prints compares got as fmt prints it.
func (n newsroom) prints(got any, want string) {
	n.t.Helper()
	if text := fmt.Sprint(got); text != want {
		n.t.Errorf("got  %s\nwant %s", text, want)
	}
}

func (n newsroom) exec(query string, args ...any) {
	n.t.Helper()
	_, err := n.db.ExecContext(n.ctx, query, args...)
	n.ok(err)
}

func (n newsroom) column(query string, args ...any) []string {
	n.t.Helper()
	var values []string
	n.ok(n.db.NewRaw(query, args...).Scan(n.ctx, &values))
	return values
}

func (n newsroom) rows(table string) string {
	n.t.Helper()
	return n.column("SELECT COUNT(*) FROM " + table)[0]
}

func (n newsroom) user(name string) *authn.User {
	n.t.Helper()
	u := &authn.User{Username: name, Password: "!", IsActive: true}
	n.ok(n.Users().Create(n.ctx, u))
	return u
}

func (n newsroom) group(name string, members ...*authn.User) store.Group {
	n.t.Helper()
	g, err := n.Groups().Create(n.ctx, name)
	n.ok(err)
	for _, u := range members {
		n.ok(n.Users().AddGroups(n.ctx, u.ID, g.ID))
	}
	return g
}

// articles creates the table, with the rows 1 to count.
func (n newsroom) articles(count int) []Article {
	n.t.Helper()
	n.exec("CREATE TABLE desk_article (id bigint PRIMARY KEY, title varchar(50), secret varchar(50))")
	rows := make([]Article, count)
	for i := range rows {
		rows[i] = Article{ID: int64(i + 1), Title: fmt.Sprint("Title ", i+1), Secret: "hush"}
	}
	_, err := n.db.NewInsert().Model(&rows).Exec(n.ctx)
	n.ok(err)
	return rows
}

// held returns what the engine would learn, as sorted "user:key:permission[:group]".
func (n newsroom) held(model string, users []int64, keys ...string) []string {
	n.t.Helper()
	app, name, _ := strings.Cut(model, ".")
	grants, err := n.Source().Grants(n.ctx, authz.GrantQuery{App: app, Model: name, UserIDs: users, Keys: keys})
	n.ok(err)
	var texts []string
	for _, g := range grants {
		texts = append(texts, fmt.Sprintf("%d:%s:%s%s", g.UserID, g.Key, g.Permission, map[bool]string{true: ":group"}[g.ViaGroup]))
	}
	slices.Sort(texts)
	return texts
}

// must returns v. A panic names the line, as a failed step of a test should.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }

// together runs f(0) to f(count-1) at once.
func together(count int, f func(i int) error) []error {
	errs, start := make([]error, count), make(chan struct{})
	var wg sync.WaitGroup
	for i := range count {
		wg.Go(func() {
			<-start
			errs[i] = f(i)
		})
	}
	close(start)
	wg.Wait()
	return errs
}

// oneWinner requires one success, and lost from all the others.
func (n newsroom) oneWinner(errs []error, lost error) {
	n.t.Helper()
	losers := slices.DeleteFunc(slices.Clone(errs), func(err error) bool { return err == nil })
	if len(losers) != len(errs)-1 {
		n.t.Errorf("want one winner, got %v", errs)
	}
	for _, err := range losers {
		n.is(err, lost)
	}
}
