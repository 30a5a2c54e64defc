package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
)

// InTx runs f in a transaction, or in a savepoint if ctx has one on this database,
// and undoes its work if it returns an error or panics.
func (db *DB) InTx(ctx context.Context, f func(ctx context.Context) error) error {
	outer, err := db.ownConn(ctx)
	if err != nil {
		return db.Failed(err)
	}
	tx, err := outer.conn.BeginTx(ctx, &sql.TxOptions{Isolation: db.Traits().isolation})
	if err != nil {
		return db.Failed(err)
	}
	inner, outermost := contextConn{conn: tx, pool: db.Pool.DB, deleted: outer.deleted}, !db.IsInTx(ctx)
	if outermost {
		inner.deleted = new(atomic.Bool)
	}
	succeeded := false
	defer func() {
		if !succeeded {
			_ = db.end(ctx, tx.Rollback) // f's error or panic says more
		}
	}()
	if err := f(withConn(ctx, inner)); err != nil {
		return err
	}
	succeeded = true
	err = db.end(ctx, tx.Commit)
	// A commit fails in the same words for a new row that refers to nothing.
	if outermost && inner.deleted.Load() && db.Is(err, Referenced) {
		return fmt.Errorf("%w: nothing was deleted: %w", ErrInUse, err)
	}
	return db.Failed(err)
}

// Deleted returns the outcome of deleting what, and prepares for a foreign key
// that objects only at the commit.
func (db *DB) Deleted(ctx context.Context, what fmt.Stringer, err error) error {
	if db.Is(err, Referenced) {
		return fmt.Errorf("%w: %v was not deleted: %w", ErrInUse, what, errors.Unwrap(err))
	}
	c, _ := db.ownConn(ctx) // With an error there is no flag to set.
	if c.deleted != nil && err == nil {
		c.deleted.Store(true)
	}
	return err
}

// end waits for a commit or a rollback only as long as ctx lasts. Where the driver
// gives those two no context, a server that hangs would hold the caller for ever.
func (db *DB) end(ctx context.Context, commitOrRollback func() error) error {
	if !db.Traits().commitIgnoresContext || db.IsInTx(ctx) || ctx.Done() == nil {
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

// Atomically is InTx for Regent's own writes, which can run again after a
// deadlock unless that has also ended a transaction of the caller's.
func (db *DB) Atomically(ctx context.Context, f func(ctx context.Context) error) error {
	const attempts = 5
	for attempt := 1; ; attempt++ {
		err := db.InTx(ctx, func(ctx context.Context) error {
			// With one writer, a transaction that reads first cannot wait for the lock later.
			if db.Traits().HasOneWriter {
				if err := db.Lock(ctx, ""); err != nil {
					return err
				}
			}
			return f(ctx)
		})
		if !db.Is(err, Deadlock) || db.IsInTx(ctx) || attempt == attempts {
			return err
		}
	}
}

// Lock waits for any other transaction that has locked name, on any instance.
// The context's transaction then holds the lock until it ends. Names are few and fixed.
func (db *DB) Lock(ctx context.Context, name string) error {
	_, err := db.Exec(ctx, db.Traits().lockStatement, name)
	return err
}

// Exclusively runs f while no other instance migrates. That is in one transaction,
// where the database can undo the creation of a table.
func (db *DB) Exclusively(ctx context.Context, f func(context.Context) error) error {
	return db.exclusively(ctx, db, f)
}
