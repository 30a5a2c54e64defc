package djangotest_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

func (s *site) djangoMigratesAndDeletes(t *testing.T) {
	b, kim, desk := s.newMember(t, s.regent)
	ctx, name := t.Context(), s.python(t, "print(kim.username)")
	story := authz.Ref{Model: "news.story", Key: s.newStory(t)}
	must(t, s.store.Grants().Add(ctx, kim, "news.view_story", story))
	must(t, s.store.Grants().Add(ctx, desk, "news.view_story", story))
	must(t, s.store.Grants().Add(ctx, kim, "polls.can_vote", authz.Ref{Model: "polls.poll", Key: "1"}))
	s.manage(t, "token", "issue", name)
	b.post(s.regent, "/accounts/two_step/", "action", "begin", "password", firstPassword).want(http.StatusFound)
	b.get(s.regent, "/accounts/two_step/setup/").want(http.StatusOK)
	b.post(s.regent, "/polls/1/", "answer", "yes").want(http.StatusSeeOther)

	tables := []string{"regent_login", "regent_token", "regent_message", "regent_totp"}
	if !s.guardian {
		tables = append(tables, "regent_userobjectpermission")
	}
	haveRows := func(want bool) {
		t.Helper()
		for _, table := range tables {
			got, err := s.db.NewSelect().TableExpr("?", bun.Ident(table)).Where("user_id = ?", kim.UserID()).Exists(ctx)
			if must(t, err); got != want {
				t.Fatalf("%s has rows of the user: %v, want %v", table, got, want)
			}
		}
	}
	haveRows(true)

	// Both steps alter the user table. On SQLite they drop it and make another.
	app, _, _ := strings.Cut(s.userModel, ".")
	s.python(t, `call_command("migrate", %q, %q); call_command("migrate")`, app, s.oldMigration)
	haveRows(true)
	b.is(name)

	s.python(t, `kim.delete(); desk.delete()`)
	haveRows(false)
	b.isOn(s.regent, nobody)
}

// regentDeletes knows no on_delete, which Django keeps in Python.
func (s *site) regentDeletes(t *testing.T) {
	b, kim, _ := s.newMember(t, s.django)
	name := s.python(t, `story = Story.objects.create(author=kim); print(kim.username)`)
	if err := s.store.Users().Delete(t.Context(), kim.UserID()); !errors.Is(err, store.ErrInUse) {
		t.Fatalf("deleting an author: %v", err)
	}
	b.is(name)
	s.holds(t, `kim.groups.exists()`)

	s.python(t, `story.delete()`)
	must(t, s.store.Users().Delete(t.Context(), kim.UserID()))
	b.isOn(s.django, nobody)
}

func (s *site) doctor(t *testing.T) {
	s.manage(t, "doctor")
	// Told nothing of the site, it names the setting that is missing.
	if setting, ok := map[string]string{"custom": "REGENT_AUTH_USER_MODEL=accounts.member", "plain": "REGENT_USE_TZ"}[s.settings]; ok {
		if s.settings == "plain" && s.python(t, "print(connection.vendor)") == "postgresql" {
			return // Its times carry their zone.
		}
		if got := s.manageWith(t, nil, 1, "doctor"); !strings.Contains(got, setting) {
			t.Errorf("no %s in\n%s", setting, got)
		}
	}
}
