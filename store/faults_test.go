package store_test

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestAWriteThatHangsEndsWithItsContext(t *testing.T) {
	t.Parallel()
	db := dbtest.MySQL(t)
	n := migrated(t, db, store.Config{})
	n.user("kim")
	proxy := dbtest.StartProxy(t, db)
	users := opened(t, proxy.Open(t), store.Config{}).Users()

	// The name that is taken ends in a ROLLBACK, and the free one in a COMMIT.
	for name, last := range map[string]string{"kim": "ROLLBACK", "lee": "COMMIT"} {
		for nth, struck := 1, ""; struck != last; nth++ {
			ctx, cancel := context.WithCancel(t.Context())
			proxy.Strike(dbtest.Hang, "", nth, cancel)
			result := make(chan error, 1)
			go func() { result <- users.Create(ctx, &authn.User{Username: name}) }()
			select {
			case err := <-result:
				if struck = proxy.Mend(); struck == "" || !errors.Is(err, context.Canceled) && struck != "ROLLBACK" {
					t.Fatalf("statement %d, %q, hung: got %v", nth, struck, err)
				}
			case <-time.After(time.Minute):
				t.Fatalf("the write is still waiting for %q", proxy.Mend())
			}
		}
	}
	n.prints(n.rows("auth_user"), "1")
}

func TestMigrateGoesOnAfterLostConnections(t *testing.T) {
	t.Parallel()
	db := dbtest.MySQL(t)
	n := migrated(t, db, store.Config{})
	want, tables := n.snapshot(), len(n.tables())
	n.dropAll()
	proxy := dbtest.StartProxy(t, db)
	s := opened(t, proxy.Open(t), store.Config{})
	struck := func(fault dbtest.Fault, prefix string, nth int) bool {
		proxy.Strike(fault, prefix, nth, nil)
		err := s.Migrate(n.ctx)
		statement := proxy.Mend()
		if (err == nil) != (statement == "") {
			t.Fatalf("%s at %q: got %v", fault, statement, err)
		}
		return err != nil
	}

	created := 0
	for ; struck(dbtest.LoseAnswer, "CREATE", 1) && created < tables-1; created++ {
		n.prints(len(n.tables()), strconv.Itoa(created+1))
	}
	// The permissions come last, and in one transaction.
	n.prints(struck(dbtest.LoseStatement, "COMMIT", 1), "true")
	n.prints(n.rows("django_content_type")+" "+n.rows("auth_permission"), "0 0")
	n.prints(struck(dbtest.LoseAnswer, "COMMIT", 1), "true")
	n.ok(s.Migrate(n.ctx))
	if n.snapshot() != want {
		t.Errorf("after losing the answer to each of %d tables, the schema differs", tables)
	}
}
