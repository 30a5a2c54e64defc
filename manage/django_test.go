package manage_test

import (
	"slices"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
)

// No test here migrates: the commands read a Django site as they find it.
func TestCommandsGiveDjangosAnswers(t *testing.T) {
	t.Parallel()
	answers := dbtest.DjangoAnswers(t)
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		t.Run("models", func(t *testing.T) { askAboutModels(t, bareApp(db), answers) })
		t.Run("objects with no Go type", func(t *testing.T) { askAboutObjects(t, bareApp(db), answers) })
		t.Run("objects with a Go type", func(t *testing.T) { askAboutObjects(t, newsApp(db), answers) })
	})
}

type asker struct {
	t  *testing.T
	sh func(args ...string) outcome
}

func (a asker) list(want []string, args ...string) {
	a.t.Helper()
	got := a.sh(args...)
	if got.status != 0 || !slices.Equal(slices.Sorted(slices.Values(got.lines())), slices.Sorted(slices.Values(want))) {
		a.t.Errorf("%q: %+v; want %q", args, got, want)
	}
}

func (a asker) can(want bool, args ...string) {
	a.t.Helper()
	got := a.sh(append([]string{"can"}, args...)...)
	if got.status != map[bool]int{true: 0, false: 1}[want] || got.stdout == "" {
		a.t.Errorf("can %q: %+v; want %v", args, got, want)
	}
}

func argumentFor(user dbtest.UserAnswers) string {
	if user.Username == "" {
		return "-"
	}
	return user.Username
}

func askAboutModels(t *testing.T, app manage.App, answers dbtest.Answers) {
	ask := asker{t, shell(t, app)}
	for _, user := range dbtest.Some(answers.Users, 8) {
		name := argumentFor(user)
		ask.list(user.AllPermissions, "perms", name)
		ask.list(user.UserPermissions, "perms", name, "--via", "user")
		ask.list(user.GroupPermissions, "perms", name, "--via", "groups")
		for _, perm := range answers.Permissions {
			ask.can(slices.Contains(user.HasPerm, perm), name, perm)
		}
		for _, app := range answers.AppLabels {
			ask.can(slices.Contains(user.HasModulePerms, app), name, app)
		}
	}
	for perm, usernames := range answers.WithPerm {
		ask.list(usernames, "who", perm)
	}
}

// askAboutObjects gets every answer from objects and from who, and some from can.
func askAboutObjects(t *testing.T, app manage.App, answers dbtest.Answers) {
	ask := asker{t, shell(t, app)}
	for perm, keys := range answers.Objects {
		for i, user := range dbtest.Some(answers.Users, 8) {
			name, allowed := argumentFor(user), user.Objects[perm]
			ask.list(allowed, "objects", name, perm)
			for _, key := range append(slices.Clone(allowed[:min(1, len(allowed))]), keys[i%len(keys)]) {
				ask.can(slices.Contains(allowed, key), name, perm, key)
			}
		}
		holders := map[string][]string{}
		for _, user := range answers.Users {
			for _, key := range user.Objects[perm] {
				if user.Username != "" {
					holders[key] = append(holders[key], user.Username)
				}
			}
		}
		for _, key := range dbtest.Some(keys, 8) {
			ask.list(holders[key], "who", perm, key)
		}
	}
}
