package dburl

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"
)

// poolSize lets several instances share a server's default 100 connections.
const poolSize = 20

var driverPackages = map[string]string{
	SQLite:   "modernc.org/sqlite",
	MySQL:    "github.com/go-sql-driver/mysql",
	Postgres: "github.com/jackc/pgx/v5/stdlib",
}

// Open connects to the database that rawURL names.
func Open(ctx context.Context, rawURL string) (*bun.DB, error) {
	t, err := Parse(rawURL)
	if err != nil {
		return nil, err
	}
	return t.Open(ctx)
}

// Open connects to the target.
func (t Target) Open(ctx context.Context) (*bun.DB, error) {
	if !slices.Contains(sql.Drivers(), t.Driver) {
		return nil, fmt.Errorf("regent: this program has no driver for %v; add import _ %q", t, driverPackages[t.Driver])
	}
	pool, err := sql.Open(t.Driver, t.DSN)
	if err != nil {
		return nil, t.failure(err)
	}
	// database/sql keeps two idle connections, and so reconnects all the time under load.
	pool.SetMaxOpenConns(poolSize)
	pool.SetMaxIdleConns(poolSize)
	pool.SetConnMaxIdleTime(3 * time.Minute)
	if err := t.ping(ctx, pool); err != nil {
		return nil, errors.Join(t.failure(err), pool.Close())
	}
	switch t.Driver {
	case MySQL:
		// Otherwise Bun writes each time on the wall clock of its own zone.
		return bun.NewDB(pool, mysqldialect.New(mysqldialect.WithTimeLocation("UTC"))), nil
	case Postgres:
		return bun.NewDB(pool, pgdialect.New()), nil
	default:
		return bun.NewDB(pool, sqlitedialect.New()), nil
	}
}

// ping tries again where two programs switch one new SQLite file to WAL at
// once: that is the one conflict to which the busy timeout does not apply.
func (t Target) ping(ctx context.Context, pool *sql.DB) error {
	if t.connectTimeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.connectTimeout)
		defer cancel()
	}
	for attempt := 1; ; attempt++ {
		err := pool.PingContext(ctx)
		if err == nil || t.Driver != SQLite || attempt == 10 || !strings.Contains(err.Error(), "SQLITE_BUSY") {
			return err
		}
		time.Sleep(time.Duration(attempt) * 10 * time.Millisecond)
	}
}

// failure wraps a driver's error, unless that quotes the password.
func (t Target) failure(err error) error {
	if t.password != "" {
		escaped := strings.TrimPrefix(url.UserPassword("", t.password).String(), ":")
		hide := strings.NewReplacer(t.password, "xxxxx", escaped, "xxxxx", url.QueryEscape(t.password), "xxxxx")
		if text := hide.Replace(err.Error()); text != err.Error() {
			err = errors.New(text)
		}
	}
	return fmt.Errorf("regent: cannot open %v: %w", t, err)
}
