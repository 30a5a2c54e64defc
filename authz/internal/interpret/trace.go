package interpret

import (
	"context"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// Using returns the policies of a compiler that OPA's test runner has run.
func Using(compiler *ast.Compiler, timeout time.Duration) *Policies {
	return &Policies{Compiler: compiler, timeout: timeout}
}

type watcherKey struct{}

// Watched returns a context whose evaluations tracer follows. It is how tests
// measure coverage through an engine's public methods.
func Watched(ctx context.Context, tracer topdown.QueryTracer) context.Context {
	return context.WithValue(ctx, watcherKey{}, tracer)
}

func traced(ctx context.Context, query *topdown.Query, tracers []topdown.QueryTracer) *topdown.Query {
	if watcher, ok := ctx.Value(watcherKey{}).(topdown.QueryTracer); ok {
		query = query.WithQueryTracer(watcher)
	}
	// The index would pass over the very rules whose failure a tracer asks about.
	for _, tracer := range tracers {
		query = query.WithQueryTracer(tracer).WithIndexing(false)
	}
	return query
}
