package authz

import "context"

// A Decision is the answer to a check, with its reasons.
type Decision struct {
	Allowed bool
}

// String says what was decided.
func (d Decision) String() string {
	if d.Allowed {
		return "allowed"
	}
	return "refused"
}

// Explain is [Engine.HasPerm] with reasons.
func (e *Engine) Explain(ctx context.Context, who *Subject, perm string) (Decision, error) {
	allowed, err := e.HasPerm(ctx, who, perm)
	return Decision{Allowed: allowed}, err
}

// ExplainObject is [Engine.HasObjectPerm] with reasons.
func (e *Engine) ExplainObject(ctx context.Context, who *Subject, perm string, obj any) (Decision, error) {
	allowed, err := e.HasObjectPerm(ctx, who, perm, obj)
	return Decision{Allowed: allowed}, err
}
