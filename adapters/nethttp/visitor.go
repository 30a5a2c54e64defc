package nethttp

import (
	"context"
	"net/http"
	"time"

	"github.com/regent-auth/regent/authn"
)

// A Visitor is a template's view of one request, like Django's user, perms and
// messages. Nothing is checked or read until a template asks, and an error stops
// the template.
//
//	{{if .Visitor.HasObjectPerm "news.change_story" .Story}}…{{end}}
type Visitor struct{ request *http.Request }

// VisitorOf returns the visitor of r. Outside [Guard.Middleware], as on the page
// that reports its failure, the visitor is anonymous and may do nothing.
func VisitorOf(r *http.Request) Visitor { return Visitor{r} }

func (v Visitor) visit() *visit {
	if v.request == nil {
		return nil
	}
	return visitOf(v.request)
}

// User returns the user. An anonymous visitor is a User with no ID, so that a
// template can read its fields.
func (v Visitor) User() *authn.User {
	if visit := v.visit(); visit != nil && visit.user != nil {
		return visit.user
	}
	return new(authn.User)
}

// HasModulePerms reports whether the visitor has any permission of the app.
func (v Visitor) HasModulePerms(app string) (bool, error) {
	visit := v.visit()
	if visit == nil {
		return false, nil
	}
	return visit.guard.auth.HasModulePerms(v.request.Context(), visit.user, app)
}

// HasPerm reports whether the visitor has a permission such as "news.add_story".
func (v Visitor) HasPerm(perm string) (bool, error) {
	visit := v.visit()
	if visit == nil {
		return false, nil
	}
	return visit.guard.auth.HasPerm(v.request.Context(), visit.user, perm)
}

// HasObjectPerm reports whether the visitor has the permission on obj, a pointer
// to a model's struct.
func (v Visitor) HasObjectPerm(perm string, obj any) (bool, error) {
	visit := v.visit()
	if visit == nil {
		return false, nil
	}
	return visit.guard.auth.HasObjectPerm(v.request.Context(), visit.user, perm, obj)
}

// Messages returns the user's messages, the same ones however often a page asks.
// They leave the queue once the page is sent, so they outlast a redirect, a 5xx
// and any page that does not ask for them.
func (v Visitor) Messages() ([]authn.Message, error) {
	visit := v.visit()
	if visit == nil || visit.user == nil {
		return nil, nil
	}
	ctx := v.request.Context()
	if visit.reader != visit.user {
		messages, err := visit.guard.auth.Messages().Peek(ctx, visit.user)
		if err != nil {
			return nil, err
		}
		visit.shown, visit.reader = messages, visit.user
	}
	if visit.finished {
		visit.clearShown(ctx) // An error page, written after the middleware has returned.
	}
	return visit.shown, nil
}

func (v *visit) clearShown(ctx context.Context) {
	if len(v.shown) == 0 {
		return
	}
	// The visitor may hang up once they have the page, but the database may hang too.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	if err := v.guard.auth.Messages().Clear(ctx, v.reader, v.shown); err != nil {
		v.guard.auth.Site().Logger.WarnContext(ctx, "regent: messages will be shown again", "error", err)
	}
}
