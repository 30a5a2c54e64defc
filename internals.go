package regent

import (
	"context"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/schema"
)

type hook = hidden.Hook[internals]

// internals is what the pages and the commands need of an Auth beyond its API.
// They get it from [hidden.Of].
type internals struct{ a *Auth }

// InUserTable is false if the application keeps its users in a store of its own.
func (in internals) InUserTable() bool { return !in.a.ownStore() }

// Profile returns the profile's model, or nil.
func (in internals) Profile() *schema.Model {
	if !in.a.hasProfile() {
		return nil
	}
	return schema.Of(schema.Handle(in.a.config.Users.Profile))
}

func (in internals) RequiredFields() []authn.Field { return in.a.requiredFields() }

// LoadFacts sets the Facts of users, in a fixed number of queries.
func (in internals) LoadFacts(ctx context.Context, users ...*authn.User) error {
	return in.a.loadFacts(ctx, users...)
}

// CheckLoginNames refuses a name or address by which another user signs in.
func (in internals) CheckLoginNames(ctx context.Context, user *authn.User) error {
	return in.a.checkLoginNames(ctx, &authn.User{}, user)
}

// CheckExtraField refuses a name that [NewUser.Extra] could not store.
func (in internals) CheckExtraField(name string) error { return in.a.checkExtraField(name) }

// FindByLoginName looks in the columns that users sign in by, the username aside.
func (in internals) FindByLoginName(ctx context.Context, name string) ([]*authn.User, error) {
	return in.a.findByLoginName(ctx, name)
}

// CountSignUp is [authn.ErrThrottled] once the context's client has had its share.
func (in internals) CountSignUp(ctx context.Context) error { return in.a.countSignUp(ctx) }
