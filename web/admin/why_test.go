package admin_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/testkit/webtest"
	"github.com/regent-auth/regent/store"
)

var (
	decidingLine = regexp.MustCompile(`(?s)class="deciding"><span class="number">(\d+)</span><code>(.*?)</code>`)
	tag          = regexp.MustCompile(`<[^>]*>`)
)

func TestWhyMarksTheDecidingLines(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	root := s.SignIn("root")
	s.Exec("UPDATE stories SET title = 'Embargoed' WHERE id = 1")
	for query, want := range map[string][]string{
		"user=ann&perm=news.change_story&key=2": {"8 allow if input.obj.author_id == input.user.id", "<strong>may</strong>", "<dt>obj.author_id</dt><dd>1</dd>"},
		"user=bob&perm=news.view_story&key=2":   {"5 input.obj.published; 8 allow if input.obj.author_id == input.user.id", "Nothing allows it", "1 vs 2"},
		"user=-&perm=news.view_story&key=1":     {`10 deny contains "the embargo has not ended" if input.obj.title == "Embargoed"`, "A visitor", "A rule denies it"},
		"user=ann&perm=news.add_story":          {"", "model as a whole", "input.perm in input.user.permissions"},
		"user=bob&perm=news.change_story&key=2": {`8 allow if input.obj.author_id == input.user.id; 4 input.action == "view"`, "1 rule for other actions"},
	} {
		var marked []string
		for _, m := range decidingLine.FindAllStringSubmatch(root.Get("/admin/why/?"+query).Want(http.StatusOK, want[1:]...).Body, -1) {
			marked = append(marked, m[1]+" "+strings.TrimSpace(html.UnescapeString(tag.ReplaceAllString(m[2], ""))))
		}
		if got := strings.Join(marked, "; "); got != want[0] {
			t.Errorf("%s marks %q, want %q", query, got, want[0])
		}
	}
}

type Note struct {
	ID      int64 `bun:",pk"`
	Colour  string
	StoryID int64
	Story   *webtest.Story `bun:"rel:belongs-to,join:story_id=id"`
}

func TestWhyShowsStaffNothingThatTheyMayNotView(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(_ *webtest.Site, c *regent.Config) { c.Models = append(c.Models, store.ModelOf[Note]("news")) },
		withRules(teamRules["deny"], `package rules.news.note
allow if input.action == "view"
allow if {
	input.obj.colour == "teal"
	title := input.obj.story.title
	title == "Other"
}
deny contains sprintf("it is on %s", [input.obj.story.title]) if input.action == "delete"`))
	must(s.DB.NewCreateTable().Model((*Note)(nil)).Exec(t.Context()))
	must(s.DB.NewInsert().Model(&Note{ID: 1, Colour: "teal", StoryID: 2}).Exec(t.Context()))
	s.setTeam("blue", s.Bob)
	mia, root := s.SignIn("mia"), s.SignIn("root")

	// What is hidden and what is missing get one answer.
	ask := func(user, key string) string {
		body := mia.Get("/admin/why/?perm=news.view_story&user=" + user + "&key=" + key).Want(http.StatusUnprocessableEntity).Body
		return strings.NewReplacer(`value="`+user+`"`, "", `value="`+key+`"`, "").Replace(body)
	}
	if ask("bob", "1") != ask("nobody", "1") || ask("ann", "2") != ask("ann", "99") {
		t.Error("the page tells a hidden record from a missing one")
	}
	mia.Get("/admin/why/?user=ann&perm=news.view_story&key=1").Want(http.StatusOK).Lacks("bob")
	mia.Get(draftGrants).Want(http.StatusNotFound)
	mia.Get("/admin/objects/news.story/who/?key=2").Want(http.StatusNotFound)
	wantRows(t, mia.Get("/admin/objects/news.story/"), "Harbour")

	for _, perm := range []string{"news.change_note", "news.delete_note"} {
		root.Get("/admin/why/?user=ann&key=1&perm="+perm).Want(http.StatusOK, "Budget")
		mia.Get("/admin/why/?user=ann&key=1&perm="+perm).Want(http.StatusOK, "not shown to you").Lacks("Budget")
	}
	mia.Get("/admin/why/?user=ann&key=1&perm=news.change_note").Want(http.StatusOK, `<dt>obj.colour</dt><dd>"teal"</dd>`)
}

func TestWhyAnswersForAModelWithNoGoType(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Must(s.Auth.Store().Permissions().Create(t.Context(), authz.Permission{App: "shop", Model: "order", Codename: "view_order"}))
	s.Must(s.Auth.Store().Grants().Add(t.Context(), store.ForUser(s.Ann.ID), "shop.view_order", authz.Ref{Model: "shop.order", Key: "7"}))
	const path = "/admin/why/?user=ann&perm=shop.view_order&key=7"
	s.SignIn("root").Get(path).Want(http.StatusOK, "<strong>may</strong>", "order 7")
	s.SignIn("mia").Get(path).Want(http.StatusUnprocessableEntity)
}

func TestWhoMayActGoesOnWithNoGapOrRepeat(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	fillUsers(t, s.DB, 0, 150)
	root, seen := s.SignIn("root"), map[string]int{}
	names, next := regexp.MustCompile(`"(\S+) may view`), regexp.MustCompile(`href="([^"]*)" rel="next"`)
	for link := []string{"", "/admin/objects/news.story/who/?key=1"}; link != nil; {
		body := root.Get(html.UnescapeString(link[1])).Want(http.StatusOK).Body
		for _, m := range names.FindAllStringSubmatch(body, -1) {
			if seen[m[1]]++; seen[m[1]] > 1 {
				t.Fatalf("%s is listed twice", m[1])
			}
		}
		link = next.FindStringSubmatch(body)
	}
	if want := 150 + 4 + 1; len(seen) != want {
		t.Errorf("%d may view what is published, want all %d, the public among them", len(seen), want)
	}
}
