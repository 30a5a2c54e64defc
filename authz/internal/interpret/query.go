package interpret

import (
	"context"
	"fmt"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/topdown"
)

// Solve returns every solution of body, which must be in compiled form. A
// built-in that fails is an error.
func (p *Policies) Solve(ctx context.Context, body ast.Body, input ast.Object, tracers ...topdown.QueryTracer) (topdown.QueryResultSet, error) {
	ctx, stop := context.WithTimeoutCause(ctx, p.timeout, timeoutError(p.timeout))
	defer stop()
	cancel := topdown.NewCancel()
	defer context.AfterFunc(ctx, cancel.Cancel)()

	// Rules have no data but the input, yet OPA wants somewhere to look.
	store := inmem.New()
	txn, err := store.NewTransaction(ctx, storage.TransactionParams{})
	if err != nil {
		return nil, err
	}
	defer store.Abort(ctx, txn)

	query := topdown.NewQuery(body).WithCompiler(p.Compiler).WithStore(store).WithTransaction(txn).
		WithInput(ast.NewTerm(input)).WithCancel(cancel).WithStrictBuiltinErrors(true).WithMetrics(metrics.NoOp())
	// The index skips a rule without running the built-ins in it, so that a deny
	// rule whose startswith would fail on null would neither refuse nor fail.
	query = query.WithIndexing(false)
	if now, ok := nowIn(input); ok {
		query = query.WithTime(now)
	}
	solutions, err := traced(ctx, query, tracers).Run(ctx)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return solutions, err
}

// Value returns the value of the rule at ref, or nil if it is undefined.
func (p *Policies) Value(ctx context.Context, ref ast.Ref, input ast.Object, tracers ...topdown.QueryTracer) (ast.Value, error) {
	const result = ast.Var("result")
	solutions, err := p.Solve(ctx, ast.Body{ast.Equality.Expr(ast.NewTerm(ref), ast.NewTerm(result))}, input, tracers...)
	if err != nil || len(solutions) == 0 {
		return nil, err
	}
	return solutions[0][result].Value, nil
}

// Holds reports whether the rule at ref is true. No other value counts.
func (p *Policies) Holds(ctx context.Context, ref ast.Ref, input ast.Object) (bool, error) {
	v, err := p.Value(ctx, ref, input)
	holds, _ := v.(ast.Boolean)
	return bool(holds), err
}

// nowIn lets time.now_ns follow the injected clock.
func nowIn(input ast.Object) (time.Time, bool) {
	term := input.Get(ast.InternedTerm("now"))
	if term == nil {
		return time.Time{}, false
	}
	number, _ := term.Value.(ast.Number)
	nanos, ok := number.Int64()
	return time.Unix(0, nanos), ok
}

type timeoutError time.Duration

func (e timeoutError) Error() string {
	return fmt.Sprintf("the rules ran for over %v, the limit that Timeout sets", time.Duration(e))
}

func (timeoutError) Unwrap() error { return context.DeadlineExceeded }
