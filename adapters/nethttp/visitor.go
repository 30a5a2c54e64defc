package nethttp

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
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

func (v Visitor) requestState() *requestState {
	if v.request == nil {
		return nil
	}
	return visitOf(v.request)
}

// User returns the user. An anonymous visitor is a User with no ID, so that a
// template can read its fields.
func (v Visitor) User() *authn.User {
	if state := v.requestState(); state != nil && state.user != nil {
		return state.user
	}
	return new(authn.User)
}

// HasModulePerms reports whether the visitor has any permission of the app.
func (v Visitor) HasModulePerms(app string) (bool, error) {
	state := v.requestState()
	if state == nil {
		return false, nil
	}
	return state.guard.auth.HasModulePerms(v.request.Context(), state.user, app)
}

// HasPerm reports whether the visitor has a permission such as "news.add_story".
func (v Visitor) HasPerm(perm string) (bool, error) {
	state := v.requestState()
	if state == nil {
		return false, nil
	}
	return state.guard.auth.HasPerm(v.request.Context(), state.user, perm)
}

// HasObjectPerm reports whether the visitor has the permission on obj, a pointer
// to a model's struct.
func (v Visitor) HasObjectPerm(perm string, obj any) (bool, error) {
	state := v.requestState()
	if state == nil {
		return false, nil
	}
	return state.guard.auth.HasObjectPerm(v.request.Context(), state.user, perm, obj)
}

// ObjectPermissionsEach returns the visitor's permissions on each of objects, a slice
// of a model's structs or of pointers to them, in a fixed number of queries:
//
//	{{$perms := .Visitor.ObjectPermissionsEach .Stories}}
//	{{range $i, $story := .Stories}}{{if (index $perms $i).Has "news.change_story"}}…{{end}}{{end}}
func (v Visitor) ObjectPermissionsEach(objects any) ([]authz.PermissionNames, error) {
	all := schema.Objects[authz.Ref](objects)
	if all == nil {
		return nil, fmt.Errorf("%w: ObjectPermissionsEach takes a slice, not a %T", authz.ErrBadObject, objects)
	}
	state := v.requestState()
	if state == nil {
		return make([]authz.PermissionNames, len(all)), nil
	}
	return regent.ObjectPermissionsEach(v.request.Context(), state.guard.auth, state.user, authz.ViaAny, all)
}

// Messages returns the user's messages, the same ones however often a page asks.
// They leave the queue once the page is sent, so they outlast a redirect, a 5xx
// and any page that does not ask for them.
func (v Visitor) Messages() ([]authn.Message, error) {
	state := v.requestState()
	if state == nil || state.user == nil {
		return nil, nil
	}
	ctx := v.request.Context()
	if state.reader != state.user {
		messages, err := state.guard.auth.Messages().Peek(ctx, state.user)
		if err != nil {
			return nil, err
		}
		state.shown, state.reader = messages, state.user
	}
	if state.finished {
		state.clearShown(ctx) // An error page, written after the middleware has returned.
	}
	return state.shown, nil
}

func (v *requestState) clearShown(ctx context.Context) {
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
