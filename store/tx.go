package store

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

// WithTx returns a context with which calls to Regent on tx's database run in tx.
// The throttle's counts are kept outside it where they can be, so that a rollback
// erases no failure. A write of several statements takes a savepoint, so that its
// refusal leaves tx usable. A store on another database takes no notice of tx.
func WithTx(ctx context.Context, tx bun.Tx) context.Context { return sqldb.WithTx(ctx, tx) }

// InTx runs f in a transaction, or in a savepoint if ctx has one on this database,
// and undoes its work if it returns an error or panics. [Store.DB] gives f the
// transaction for queries of its own. Django's foreign keys are checked at the
// commit, so a deletion that f made through the store may be [ErrInUse] only here.
func (s *Store) InTx(ctx context.Context, f func(ctx context.Context) error) error {
	return s.db.InTx(ctx, f)
}

// DB returns the context's transaction on this database or, if it has none, the
// database.
func (s *Store) DB(ctx context.Context) bun.IDB { return s.db.Conn(ctx) }
