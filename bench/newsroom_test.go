package bench_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

type Story struct {
	bun.BaseModel `bun:"table:news_story"`

	ID       int64 `bun:",pk"`
	Title    string
	Status   string
	AuthorID int64
}

const changeStory = "news.change_story"

// rule is what every contender decides: a writer with the model permission may
// change their own story, in draft or review.
const rule = `
import data.regent.user

allow if {
	input.action == "change"
	user.has_model_perm
	input.obj.author_id == input.user.id
	input.obj.status in {"draft", "review"}
}`

var statuses = []string{"draft", "review", "published", "archived"}

// A member has 60 permissions through one group. Three in four have changeStory.
type member struct {
	id    int64
	name  string
	group string
	perms []string
}

type request struct {
	member int
	story  *Story
	want   bool
}

const mixSize = 1 << 12

// A mix is the users and the requests that every contender gets.
type mix struct {
	members  []member
	requests []request
}

func newMix() mix {
	var m mix
	for i := range 64 {
		perms := make([]string, 60)
		for j := range perms {
			perms[j] = fmt.Sprintf("app%d.change_thing%d", j%7, j)
		}
		group := "readers"
		if i%4 != 0 {
			group, perms[30] = "writers", changeStory
		}
		m.members = append(m.members, member{int64(i + 1), fmt.Sprint("user", i), group, perms})
	}
	dice := rand.New(rand.NewPCG(1, 2))
	for i := range mixSize {
		who := dice.IntN(len(m.members))
		story := &Story{ID: int64(i + 1), Title: "A story", Status: statuses[dice.IntN(3)], AuthorID: m.members[who].id}
		if dice.IntN(4) == 0 {
			story.AuthorID = m.members[dice.IntN(len(m.members))].id
		}
		want := m.members[who].group == "writers" && story.AuthorID == m.members[who].id && slices.Contains(statuses[:2], story.Status)
		m.requests = append(m.requests, request{who, story, want})
	}
	return m
}

// users returns the members as the users of requests are: with their facts.
// Each is also in the further groups.
func (m mix) users(groups []string) []*authn.User {
	users := make([]*authn.User, len(m.members))
	for i, who := range m.members {
		users[i] = &authn.User{ID: who.id, Username: who.name, IsActive: true, Facts: authz.NewSubject(authz.User{
			ID: who.id, Username: who.name, IsActive: true, Groups: append([]string{who.group}, groups...), GroupPermissions: who.perms,
		})}
	}
	return users
}

// siteConfig has the rule for stories, and for each of some other models.
func siteConfig(db *bun.DB, story authz.Model, others int) regent.Config {
	files := fstest.MapFS{"story.rego": {Data: []byte("package rules.news.story\n" + rule)}}
	models := []authz.Model{story}
	for i := range others {
		app, name := fmt.Sprint("app", i%20), fmt.Sprint("thing", i)
		models = append(models, authz.ModelOf[struct {
			ID, AuthorID int64
			Status       string
		}](app).Named(name))
		files[name+".rego"] = &fstest.MapFile{Data: []byte("package rules." + app + "." + name + "\n" + rule)}
	}
	return regent.Config{DB: db, SecretKey: "a key that only the benchmarks use", Models: models, Policies: files}
}

func newSite(t testing.TB, config regent.Config) *regent.Auth {
	t.Helper()
	auth, err := regent.New(t.Context(), config)
	check(t, err)
	return auth
}

func storyModel() authz.Model { return store.ModelOf[Story]("news") }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
