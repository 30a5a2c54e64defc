package dbtest

import (
	"context"
	"slices"
	"sync"

	"github.com/uptrace/bun"
)

// A Counter records the statements that a database is sent, BEGIN and COMMIT
// among them.
type Counter struct {
	mu      sync.Mutex
	queries []string
}

// CountQueries starts to record db's statements. Call it while db is idle.
func CountQueries(db *bun.DB) *Counter {
	c := new(Counter)
	db.AddQueryHook(c) //nolint:staticcheck // WithQueryHook would miss those who hold db already
	return c
}

// During returns the statements sent while f ran.
func (c *Counter) During(f func()) []string {
	c.Reset()
	f()
	return c.Queries()
}

// Queries returns the statements sent since the last Reset.
func (c *Counter) Queries() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.queries)
}

// Count returns the number of statements sent since the last Reset.
func (c *Counter) Count() int { return len(c.Queries()) }

// Reset forgets the statements so far.
func (c *Counter) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queries = nil
}

// BeforeQuery implements [bun.QueryHook].
func (c *Counter) BeforeQuery(ctx context.Context, event *bun.QueryEvent) context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.queries = append(c.queries, event.Query)
	return ctx
}

// AfterQuery implements [bun.QueryHook].
func (c *Counter) AfterQuery(context.Context, *bun.QueryEvent) {}
