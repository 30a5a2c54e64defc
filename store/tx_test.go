package store_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestCallsJoinTheCallersTransaction(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		// A call that went round the transaction would wait for ever.
		n.db.SetMaxOpenConns(1)
		for _, commit := range []bool{false, true} {
			tx := must(n.db.BeginTx(n.ctx, nil))
			in := n
			in.ctx = store.WithTx(n.ctx, tx)
			kim := in.user("kim")
			n.is(n.Users().Create(in.ctx, &authn.User{Username: "KIM"}), authn.ErrUsernameTaken)
			n.says(n.InTx(in.ctx, func(ctx context.Context) error {
				n.ok(n.Users().Delete(ctx, kim.ID))
				return errOf(n.DB(ctx).ExecContext(ctx, "DELETE FROM nowhere"))
			}), "nowhere")
			n.ok(n.Grants().Add(in.ctx, store.ForUser(kim.ID), "desk.view_tag", &Tag{Slug: "a"}))
			n.prints(len(in.held("desk.tag", []int64{kim.ID}, "a")), "1")
			n.prints(must(n.Users().List(in.ctx, store.UserQuery{})), "[kim]")
			n.says(n.Migrate(in.ctx), "transaction")
			if commit {
				n.ok(tx.Commit())
			} else {
				n.ok(tx.Rollback())
			}
			n.prints(n.rows("auth_user")+n.rows("guardian_userobjectpermission"), map[bool]string{false: "00", true: "11"}[commit])
		}
	})
}

// MySQL's default isolation shows a transaction the rows as they were at its first read.
func TestOldSnapshotDoesNotWinTwice(t *testing.T) {
	t.Parallel()
	n := migrated(t, dbtest.MySQL(t), store.Config{}).binaryNames()
	kim := n.user("kim")
	tx := must(n.db.BeginTx(n.ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead}))
	defer func() { n.ok(tx.Rollback()) }()
	ctx := store.WithTx(n.ctx, tx)
	must(n.Users().ByID(ctx, kim.ID))

	n.user("lee")
	n.ok(n.Users().SetPassword(n.ctx, kim.ID, "!theirs"))
	n.prints(must(hidden.Of(n).Accounts.ReplacePassword(ctx, kim.ID, kim.Password, "!mine")), "false")
	n.is(n.Users().Create(ctx, &authn.User{Username: "LEE"}), authn.ErrUsernameTaken)
}

// An interrupter runs act before the nth statement that is not a plain read.
type interrupter struct {
	left int
	act  func()
}

func (in *interrupter) BeforeQuery(ctx context.Context, e *bun.QueryEvent) context.Context {
	if !strings.HasPrefix(e.Query, "SELECT") && !strings.HasPrefix(e.Query, "ROLLBACK") {
		if in.left--; in.left == 0 {
			in.act()
		}
	}
	return ctx
}

func (*interrupter) AfterQuery(context.Context, *bun.QueryEvent) {}

// interrupted runs f with a context that ends before its nth write, and reports
// whether f got that far.
func (n newsroom) interrupted(nth int, f func(context.Context, *store.Store) error) bool {
	n.t.Helper()
	ctx, cancel := context.WithCancel(n.ctx)
	defer cancel()
	hook := &interrupter{nth, cancel}
	err := f(ctx, opened(n.t, n.db.WithQueryHook(hook), store.Config{}).Store)
	if reached := hook.left <= 0; reached != (err != nil) {
		n.t.Fatalf("interrupted at write %d: %v; the error is %v", nth, reached, err)
	}
	return err != nil
}

func (n newsroom) census() string {
	var counts []string
	for _, table := range []string{
		"auth_user", "auth_group", "auth_user_groups", "auth_user_user_permissions", "auth_group_permissions",
		"guardian_userobjectpermission", "guardian_groupobjectpermission", "desk_article",
	} {
		counts = append(counts, n.rows(table))
	}
	return strings.Join(counts, "")
}

func TestInterruptedWriteLeavesNothingHalfDone(t *testing.T) {
	dbtest.Long(t)
	conform(t, func(t *testing.T, n newsroom) {
		kim, a := n.user("kim"), n.articles(2)
		desk, night := n.group("desk", kim), n.group("night", kim)
		for _, h := range []store.Holder{store.ForUser(kim.ID), store.ForGroup(desk.ID)} {
			n.ok(n.Permissions().Add(n.ctx, h, "desk.add_tag", "desk.view_tag"))
			n.ok(n.Grants().Add(n.ctx, h, "desk.view_article", &a[0]))
			n.ok(n.Grants().Add(n.ctx, h, "desk.view_article", &a[1]))
		}
		n.ok(n.Grants().Add(n.ctx, store.ForGroup(night.ID), "auth.change_user", kim))
		n.ok(n.Grants().Add(n.ctx, store.ForGroup(night.ID), "auth.change_group", &desk))
		for _, c := range []struct {
			write func(context.Context, *store.Store) error
			want  string
		}{
			{func(ctx context.Context, s *store.Store) error {
				return s.Permissions().Set(ctx, store.ForUser(kim.ID), "desk.add_photo")
			}, "12212242"},
			{func(ctx context.Context, s *store.Store) error {
				return s.Grants().Add(ctx, store.ForAnonymous(), "desk.view_article", &a[0])
			}, "22212342"},
			{func(ctx context.Context, s *store.Store) error { return s.Objects().Delete(ctx, &a[0]) }, "22212131"},
			{func(ctx context.Context, s *store.Store) error { return s.Groups().Delete(ctx, desk.ID) }, "21110111"},
			{func(ctx context.Context, s *store.Store) error { return s.Users().Delete(ctx, kim.ID) }, "11000001"},
		} {
			before := n.census()
			for nth := 1; n.interrupted(nth, c.write); nth++ {
				if got := n.census(); got != before {
					t.Fatalf("interrupted at write %d: the counts went from %s to %s", nth, before, got)
				}
			}
			n.prints(n.census(), c.want)
		}
	})
}

func TestServerCrashInAWriteIsAnErrorAndLosesNothing(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	server, db := dbtest.StartMySQL(t)
	n := migrated(t, db, store.Config{})
	kim := n.user("kim")
	n.group("desk", kim)
	n.ok(tables.New(hidden.Of(n).DB).Sessions.Create(n.ctx, "key", "data", noon.Add(time.Hour)))

	// The writes are BEGIN, the deletion of the membership, and so on.
	crashing := opened(t, db.WithQueryHook(&interrupter{3, server.Stop}), store.Config{})
	for _, err := range []error{
		crashing.Users().Delete(n.ctx, kim.ID), errOf(hidden.Of(n).Accounts.WithFacts(n.ctx, kim.ID)), errOf(n.sessionData("key")),
	} {
		if err == nil || errors.Is(err, authn.ErrNotFound) {
			t.Errorf("with the server down, got %v; want a failure", err)
		}
	}
	server.Start(t)
	n.prints(must(hidden.Of(n).Accounts.WithFacts(n.ctx, kim.ID)).Facts.User().Groups, "[desk]")
}

func TestSQLiteWritersQueue(t *testing.T) {
	t.Parallel()
	// An application's own pool has neither immediate transactions nor foreign keys.
	plain := must(sql.Open("sqlite", filepath.Join(t.TempDir(), "plain.db")+"?_busy_timeout=30000&_journal_mode=WAL&_synchronous=OFF"))
	defer func() { _ = plain.Close() }()
	for _, db := range []*bun.DB{dbtest.SQLite(t), bun.NewDB(plain, sqlitedialect.New())} {
		n := opened(t, db, store.Config{})
		n.ok(errors.Join(together(4, func(int) error { return n.Migrate(n.ctx) })...))
		desk := n.group("desk")
		n.ok(errors.Join(together(24, func(i int) error {
			u := &authn.User{Username: fmt.Sprint("user", i)}
			return errors.Join(n.Users().Create(n.ctx, u), n.Users().AddGroups(n.ctx, u.ID, desk.ID),
				tables.New(hidden.Of(n).DB).Sessions.Create(n.ctx, u.Username, "", noon), n.Grants().Add(n.ctx, store.ForUser(u.ID), "auth.view_user", u))
		})...))
		n.ok(n.Users().Delete(n.ctx, 1))
		n.prints(n.rows("auth_user_groups")+" "+n.rows("guardian_userobjectpermission"), "23 23")
	}
}

func TestWriteRunsAgainAfterADeadlock(t *testing.T) {
	onEach(t, func(t *testing.T, db *bun.DB) {
		n := migrated(t, db, store.Config{})
		if n.on("sqlite") {
			t.Skip("SQLite has one lock, and so no deadlocks")
		}
		ids := []int64{n.user("kim").ID, n.user("lee").ID}
		// Each write holds its own user, and then wants the other's.
		var calls atomic.Int32
		both := make(chan struct{})
		crossed := opened(t, db, store.Config{UserSaved: func(ctx context.Context, u *authn.User, _ bool) error {
			if calls.Add(1) == 2 {
				close(both)
			}
			<-both
			return hidden.Of(n).Accounts.SetLastLogin(ctx, ids[0]+ids[1]-u.ID, noon)
		}})
		n.ok(errors.Join(together(2, func(i int) error {
			return errOf(crossed.Users().Modify(n.ctx, ids[i], func(u *authn.User) error { u.FirstName += "x"; return nil }))
		})...))
		n.prints([]any{calls.Load() > 2, n.column("SELECT first_name FROM auth_user")}, "[true [x x]]")
	})
}
