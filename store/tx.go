package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/uptrace/bun/dialect"
)

// InTx runs f in a transaction, or in a savepoint if ctx has one on this database,
// and undoes its work if it returns an error or panics. [Store.DB] gives f the
// transaction for queries of its own. Django's foreign keys are checked at the
// commit, so a deletion that f made through the store may be [ErrInUse] only here.
func (s *Store) InTx(ctx context.Context, f func(ctx context.Context) error) error {
	// Like Django, see what others committed while a lock was awaited.
	options := &sql.TxOptions{Isolation: sql.LevelReadCommitted}
	if s.dialect == dialect.SQLite {
		options = nil
	}
	outer, err := s.ownConn(ctx)
	if err != nil {
		return failed(err)
	}
	tx, err := outer.conn.BeginTx(ctx, options)
	if err != nil {
		return failed(err)
	}
	inner, outermost := contextConn{conn: tx, pool: s.db.DB, deleted: outer.deleted}, !s.inTx(ctx)
	if outermost {
		inner.deleted = new(atomic.Bool)
	}
	succeeded := false
	defer func() {
		if !succeeded {
			_ = s.end(ctx, tx.Rollback) // f's error or panic says more
		}
	}()
	if err := f(withConn(ctx, inner)); err != nil {
		return err
	}
	succeeded = true
	err = s.end(ctx, tx.Commit)
	// A commit fails in the same words for a new row that refers to nothing.
	if outermost && inner.deleted.Load() && referenced.is(err) {
		return fmt.Errorf("%w: nothing was deleted: %w", ErrInUse, err)
	}
	return failed(err)
}

// deletion returns the outcome of deleting what, and prepares for a foreign key
// that objects only at the commit.
func (s *Store) deletion(ctx context.Context, what fmt.Stringer, err error) error {
	if referenced.is(err) {
		return fmt.Errorf("%w: %v was not deleted: %w", ErrInUse, what, errors.Unwrap(err))
	}
	c, _ := s.ownConn(ctx) // With an error there is no flag to set.
	if c.deleted != nil && err == nil {
		c.deleted.Store(true)
	}
	return err
}

// end waits for a commit or a rollback only as long as ctx lasts. MySQL's driver
// gives those two no context, so a server that hangs would hold the caller for ever.
func (s *Store) end(ctx context.Context, commitOrRollback func() error) error {
	if s.dialect != dialect.MySQL || s.inTx(ctx) || ctx.Done() == nil {
		return commitOrRollback()
	}
	ended := make(chan error, 1)
	go func() { ended <- commitOrRollback() }()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// atomically is InTx for the store's own writes, which can run again after a
// deadlock unless that has also ended a transaction of the caller's.
func (s *Store) atomically(ctx context.Context, f func(ctx context.Context) error) error {
	const attempts = 5
	for attempt := 1; ; attempt++ {
		err := s.InTx(ctx, func(ctx context.Context) error {
			if err := s.claimSQLite(ctx); err != nil {
				return err
			}
			return f(ctx)
		})
		if !deadlock.is(err) || s.inTx(ctx) || attempt == attempts {
			return err
		}
	}
}

// claimSQLite takes SQLite's one write lock. A transaction that reads first
// cannot wait for it later, unless the pool begins transactions as immediate.
func (s *Store) claimSQLite(ctx context.Context) error {
	if s.dialect != dialect.SQLite {
		return nil
	}
	_, err := s.exec(ctx, "UPDATE django_content_type SET model = model WHERE 0")
	return err
}

// lockMigration gives MySQL, whose named locks outlive a transaction, a row to
// lock for each name.
var lockMigration = migration{name: "locks", tables: []table{
	{name: "regent_lock", columns: []column{{"name", exactText(100)}}, primaryKey: []string{"name"}},
}}

// lock waits for any other transaction that has locked name, on any instance.
// The context's transaction then holds the lock until it ends. Names are few
// and fixed. In a transaction of the caller's, MySQL shows what was committed
// meanwhile only to a read with forUpdate.
func (s *Store) lock(ctx context.Context, name string) (err error) {
	switch s.dialect {
	case dialect.PG:
		_, err = s.exec(ctx, "SELECT pg_advisory_xact_lock(hashtext('regent'), hashtext(?))", name)
	case dialect.MySQL:
		_, err = s.exec(ctx, "INSERT INTO regent_lock (name) VALUES (?) ON DUPLICATE KEY UPDATE name = name", name)
	default:
		err = s.claimSQLite(ctx)
	}
	return err
}

// forUpdate ends a SELECT that reads the latest rows and holds them until the
// transaction ends. On SQLite, atomically holds the whole database.
func (s *Store) forUpdate() string {
	switch s.dialect {
	case dialect.PG:
		return " FOR NO KEY UPDATE"
	case dialect.MySQL:
		return " FOR UPDATE"
	default:
		return ""
	}
}
