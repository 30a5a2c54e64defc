package regent

import (
	"context"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/adminhook"
	"github.com/regent-auth/regent/internal/schema"
)

type adminHook = adminhook.Hook[adminhook.Accounts[*authn.User]]

// adminAccounts is what the admin site needs of an Auth beyond its API.
type adminAccounts struct{ a *Auth }

func (x adminAccounts) InUserTable() bool { return !x.a.ownStore() }

func (x adminAccounts) Profile() *schema.Model {
	if !x.a.hasProfile() {
		return nil
	}
	return schema.Of(schema.Handle(x.a.config.Users.Profile))
}

func (x adminAccounts) LoadFacts(ctx context.Context, users ...*authn.User) error {
	return x.a.loadFacts(ctx, users...)
}

func (x adminAccounts) CheckLoginNames(ctx context.Context, user *authn.User) error {
	return x.a.checkLoginNames(ctx, user)
}
