package ldap_test

import (
	"errors"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/ldap"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestAnAccountFollowsItsEntry(t *testing.T) {
	d, ctx := startDirectory(t), t.Context()
	d.config.Groups, d.config.StaffGroup = map[string]string{editors: "Editors"}, editors
	backend, err := ldap.New(d.config)
	must(t, err)
	auth, err := regent.New(ctx, regent.Config{
		DB:        dbtest.SQLite(t),
		SecretKey: strings.Repeat("k", 32),
		Backends:  []authn.Backend{authn.ModelBackend{}, backend},
		Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()},
	})
	must(t, err)
	must(t, auth.Migrate(ctx))
	signIn := func(username string, editor bool) *authn.User {
		t.Helper()
		user, err := auth.Authenticate(ctx, authn.Credentials{"username": username, "password": "kim-secret"})
		must(t, err)
		groups, err := auth.Store().Users().Groups(ctx, user.ID)
		must(t, err)
		if member := len(groups) == 1 && groups[0].Name == "Editors"; member != editor || user.IsStaff != editor || user.Username != username {
			t.Errorf("%s: staff %t, groups %v", user, user.IsStaff, groups)
		}
		return user
	}

	before := signIn("kim", true)
	// The group still names the old DN, so the rename also takes Kim out of it.
	must(t, d.admin(t).ModifyDN(goldap.NewModifyDNRequest(kimsDN, "uid=kimberly", true, "")))
	if after := signIn("kimberly", false); after.ID != before.ID {
		t.Errorf("the rename made account %d out of %d", after.ID, before.ID)
	}
	if err := auth.SetPassword(ctx, nil, before, "a local password"); !errors.Is(err, authn.ErrExternalUser) {
		t.Errorf("setting a password: %v", err)
	}
}
