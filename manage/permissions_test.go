package manage_test

import (
	"strings"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func wantVerdict(t *testing.T, got outcome, status int, why, stderr string) {
	t.Helper()
	if got.status != status || !strings.Contains(got.stdout, why) || !strings.Contains(got.stderr, stderr) {
		t.Errorf("got %+v; want status %d, output with %q and messages with %q", got, status, why, stderr)
	}
}

func TestCanSaysWhy(t *testing.T) {
	t.Parallel()
	sh := shell(t, withRules(newsApp(djangoSite(t)), publicStories))
	wantVerdict(t, sh("can", "-", "news.view_story", "1"), 0, "story.rego:3", "")
	wantVerdict(t, sh("can", "gegodri", "news.view_story", "5"), 1, "input.obj.id < 3", "")
	wantVerdict(t, sh("can", "gegodri", "news.change_story", "8"), 1, "archived stories are read-only", "")
	wantVerdict(t, sh("can", "kivoni", "polls"), 0, "polls.can_vote", "")
}

func TestCanSaysThatAModelPermissionCoversNoObject(t *testing.T) {
	t.Parallel()
	sh := shell(t, withRules(newsApp(djangoSite(t)), publicStories))
	wantNoNote := func(key string) {
		t.Helper()
		if got := sh("can", "gegodri", "news.delete_story", key); got.status != 1 || got.stderr != "" {
			t.Errorf("story %s: got %+v", key, got)
		}
	}
	wantNoNote("7")
	sh("grant", "gegodri", "news.delete_story").want(t, 0, "", "Granted")
	wantVerdict(t, sh("can", "gegodri", "news.delete_story", "7"), 1, "nothing allows it",
		"package rules.news.story:\n  import data.regent.user\n  allow if user.has_model_perm\n")
	wantNoNote("8") // It is archived, so that line would not help.
}

func TestATypoGetsDjangosAnswerAndANote(t *testing.T) {
	t.Parallel()
	sh := shell(t, bareApp(djangoSite(t)))
	wantVerdict(t, sh("can", "kivoni", "news.fly"), 0, "allowed", `unknown permission "news.fly"`)
	wantVerdict(t, sh("can", "gegodri", "news.fly", "7"), 1, "refused", "the answer is for no object")
	wantVerdict(t, sh("can", "gegodri", "nwes"), 1, "refused", `no stored permission has the app label "nwes"`)
	sh("who", "news.fly").want(t, 0, "kivoni\nkostasto\n", `unknown permission "news.fly"`)
}

func TestGrantAndRevoke(t *testing.T) {
	t.Parallel()
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		t.Parallel()
		ctx := t.Context()
		s, err := store.Open(ctx, db, store.Config{})
		if err != nil {
			t.Fatal(err)
		}
		group, err := s.Groups().Create(ctx, "Night desk")
		if err != nil {
			t.Fatal(err)
		}
		user, err := s.Users().ByUsername(ctx, "gegodri")
		if err != nil {
			t.Fatal(err)
		}
		if err := s.Users().AddGroups(ctx, user.ID, group.ID); err != nil {
			t.Fatal(err)
		}

		sh := shell(t, withRules(newsApp(db), publicStories))
		const attachment = "4a5ee435-fedf-4d9b-9c90-9c445dfd1959"
		for _, c := range []struct {
			holder, question, list []string
			listed                 string
		}{
			{[]string{"gegodri"}, []string{"news.add_story"}, []string{"perms", "gegodri", "--via=user"}, "news.add_story\n"},
			{[]string{"--group", "Night desk"}, []string{"news.add_story"}, []string{"perms", "gegodri", "--via=groups"}, "news.add_story\n"},
			{[]string{"gegodri"}, []string{"news.delete_story", "7"}, []string{"perms", "gegodri", "news.story", "7"}, "news.delete_story\n"},
			{[]string{"--group=Night desk"}, []string{"news.delete_story", "7"}, []string{"objects", "gegodri", "news.delete_story"}, "7\n"},
			{[]string{"-"}, []string{"auth.view_group", "2"}, []string{"objects", "-", "auth.view_group"}, "2\n"},
			{[]string{"gegodri"}, []string{"polls.can_vote", "2"}, []string{"objects", "gegodri", "polls.can_vote"}, "2\n"},
			{[]string{"gegodri"}, []string{"auth.view_user", "3"}, []string{"objects", "gegodri", "auth.view_user"}, "3\n"},
			{
				[]string{"gegodri"}, []string{"news.delete_attachment", strings.ReplaceAll(attachment, "-", "")},
				[]string{"objects", "gegodri", "news.delete_attachment"}, attachment + "\n",
			},
		} {
			t.Log(c.holder, c.question)
			// The second of each does no harm.
			for _, step := range []struct{ verb, listed, said string }{
				{"grant", c.listed, "Granted "}, {"grant", c.listed, "Granted "}, {"revoke", "", "Revoked "}, {"revoke", "", "Nothing to revoke: "},
			} {
				got := sh(append(append([]string{step.verb}, c.holder...), c.question...)...)
				if got.want(t, 0, "", step.said+c.question[0]); strings.Contains(got.stderr, "Note") {
					t.Errorf("%s: %s", step.verb, got.stderr)
				}
				sh(c.list...).want(t, 0, step.listed, "")
			}
		}

		sh("grant", "gegodri", "news.change_story", "8").want(t, 0, "", "gegodri is still refused")
		sh("revoke", "gegodri", "news.view_story", "1").want(t, 0, "", "gegodri is still allowed")
		wantVerdict(t, sh("who", "news.view_story", "1"), 0, "gegodri\n", "not signed in are allowed too")
	})
}

// The site has one orphan: a grant on story 17, which was deleted.
func TestOrphanedGrants(t *testing.T) {
	t.Parallel()
	sh := shell(t, newsApp(djangoSite(t)))
	sh("sweepgrants", "--dry-run").want(t, 0, "", "Found 1 orphaned grant,")
	sh("sweepgrants", "news.story").want(t, 2, "", "swept with no argument")
	sh("sweepgrants").want(t, 0, "", "Removed 1 orphaned grant.")
	sh("sweepgrants").want(t, 0, "", "Removed 0 orphaned grants.")

	sh = shell(t, bareApp(djangoSite(t)))
	sh("sweepgrants").want(t, 0, "", "Name any other model")
	wantVerdict(t, sh("can", "nopume", "news.change_story", "17"), 0, "allowed", "")
	sh("sweepgrants", "news.story").want(t, 0, "", "Removed 1 orphaned grant.")
	wantVerdict(t, sh("can", "nopume", "news.change_story", "17"), 1, "refused", "")

	sh = shell(t, newsApp(djangoSite(t)))
	sh("revoke", "nopume", "news.change_story", "17").want(t, 0, "", "Revoked")
	sh("sweepgrants", "--dry-run").want(t, 0, "", "Found 0")
}

func TestObjectsIsOneQueryOverTheTable(t *testing.T) {
	t.Parallel()
	db := djangoSite(t)
	counter := dbtest.CountQueries(db)
	sh := shell(t, withRules(newsApp(db), publicStories))
	sh("objects", "gegodri", "news.view_story") // The first list reads the table's column types.
	queries := func(user string) int { return len(counter.During(func() { sh("objects", user, "news.view_story") })) }
	// The user, their groups and permissions, and the keys.
	if few, all := queries("gegodri"), queries("kivoni"); few != 3 || all != 3 {
		t.Errorf("%d queries for two stories and %d for sixty; want 3", few, all)
	}
}

func TestGrantWarnsOfAUUIDWithoutHyphens(t *testing.T) {
	t.Parallel()
	sh := shell(t, bareApp(djangoSite(t)))
	const key = "4a5ee435-fedf-4d9b-9c90-9c445dfd1959"
	sh("grant", "gegodri", "news.view_attachment", "4A5EE435FEDF4D9B9C909C445DFD1959").want(t, 0, "", "Revoke it, and grant "+key)
	if got := sh("grant", "gegodri", "news.view_attachment", key); got.status != 0 || strings.Contains(got.stderr, "Warning") {
		t.Errorf("with hyphens: %+v", got)
	}
}
