package sitetest_test

import (
	"context"
	"errors"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

var errUndo = errors.New("undo the transaction")

// waysToBegin each run work in a transaction of f's database.
var waysToBegin = map[string]func(f *fixture, work func(context.Context) error) error{
	"InTx": func(f *fixture, work func(context.Context) error) error { return f.Store().InTx(f.t.Context(), work) },
	"WithTx": func(f *fixture, work func(context.Context) error) error {
		return f.db.RunInTx(f.t.Context(), nil, func(ctx context.Context, tx bun.Tx) error { return work(store.WithTx(ctx, tx)) })
	},
}

// anotherSite has an empty database of the same kind as f's, on the same server.
func (f *fixture) anotherSite() *fixture {
	open := map[dialect.Name]func(testing.TB) *bun.DB{dialect.SQLite: dbtest.SQLite, dialect.MySQL: dbtest.MySQL, dialect.PG: dbtest.Postgres}
	return newFixture(f.t, open[f.db.Dialect().Name()](f.t))
}

func (f *fixture) createIn(ctx context.Context, name string) {
	f.t.Helper()
	_, err := f.CreateUser(ctx, regent.NewUser{Username: name})
	f.ok(err)
}

func TestATransactionOfAnotherDatabaseIsNotUsed(t *testing.T) {
	eachFixture(t, func(_ *testing.T, a *fixture) {
		// The first user of a is a superuser, and has the ID of the first user of b.
		a.modify(a.addUser("root"), func(u *authn.User) { u.IsSuperuser = true })
		a.ok(a.Store().Permissions().Add(a.t.Context(), store.ForUser(1), "auth.add_user"))
		for _, b := range []*fixture{a.anotherSite(), newFixture(a.t, dbtest.SQLite(a.t))} {
			kim := b.addUser("kim")
			for way, begin := range waysToBegin {
				a.is(begin(a, func(ctx context.Context) error {
					b.createIn(ctx, way)
					_, err := b.Store().Users().ByUsername(ctx, "root")
					b.is(err, authn.ErrNotFound)
					allowed, err := b.HasPerm(ctx, kim, "auth.add_user")
					if allowed || err != nil {
						b.t.Errorf("%s: kim may add users: %v, %v", way, allowed, err)
					}
					b.ok(b.Migrate(ctx))
					return errUndo
				}), errUndo)
			}
			b.expectRows("auth_user", 3)
		}
		a.expectRows("auth_user", 1)
	})
}

func TestTransactionsOfTwoDatabasesNest(t *testing.T) {
	eachFixture(t, func(t *testing.T, a *fixture) {
		b := a.anotherSite()
		a.is(a.Store().InTx(t.Context(), func(ctx context.Context) error {
			a.createIn(ctx, "outer")
			b.ok(b.Store().InTx(ctx, func(ctx context.Context) error {
				b.createIn(ctx, "middle")
				return a.Store().InTx(ctx, func(ctx context.Context) error {
					a.createIn(ctx, "inner")
					b.createIn(ctx, "inner")
					_, err := a.Store().Users().ByUsername(ctx, "outer")
					return err
				})
			}))
			return errUndo
		}), errUndo)
		a.expectRows("auth_user", 0)
		b.expectRows("auth_user", 2)
	})
}

func TestSitesOnOneDatabaseShareATransaction(t *testing.T) {
	eachFixture(t, func(t *testing.T, a *fixture) {
		for _, db := range []*bun.DB{a.db, a.db.WithNamedArg("site", 2), dbtest.Reopen(t, a.db)} {
			b := newFixture(t, db)
			for _, begin := range waysToBegin {
				a.is(begin(a, func(ctx context.Context) error {
					b.createIn(ctx, "kim")
					_, err := a.Store().Users().ByUsername(ctx, "kim")
					a.ok(err)
					return errUndo
				}), errUndo)
				a.expectRows("auth_user", 0)
			}
		}
	})
}
