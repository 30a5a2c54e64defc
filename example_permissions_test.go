package regent_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

type Story struct {
	ID       int64 `bun:",pk,autoincrement"`
	Title    string
	AuthorID int64
}

// exampleNewsroom has three stories, of which its user wrote the first two.
func exampleNewsroom(ctx context.Context) (*regent.Auth, *authn.User) {
	auth := exampleSite(regent.Config{
		Models: []authz.Model{
			store.ModelOf[Story]("news").WithPermission("publish_story", "Can publish story"),
		},
		Policies: fstest.MapFS{"story.rego": {Data: []byte(`
package rules.news.story

allow if {
	input.action in {"view", "change"}
	input.obj.author_id == input.user.id
}`)}},
	})
	user, err := auth.CreateUser(ctx, regent.NewUser{Username: "wren"})
	if err != nil {
		log.Fatal(err)
	}
	db, stories := auth.Store().DB(ctx), []Story{{1, "Tides", user.ID}, {2, "Ferries", user.ID}, {3, "Gulls", 99}}
	if _, err := db.NewCreateTable().Model(&stories).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	if _, err := db.NewInsert().Model(&stories).Exec(ctx); err != nil {
		log.Fatal(err)
	}
	return auth, user
}

func Example() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	story := Story{ID: 3, Title: "Gulls", AuthorID: 99}
	fmt.Println(auth.HasObjectPerm(ctx, user, "news.change_story", &story))

	if err := auth.Store().Grants().Add(ctx, store.ForUser(user.ID), "news.change_story", &story); err != nil {
		log.Fatal(err)
	}
	fmt.Println(auth.HasObjectPerm(ctx, user, "news.change_story", &story))
	// Output:
	// false <nil>
	// true <nil>
}

func ExampleAuth_Filter() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	db := auth.Store().DB(ctx)

	var stories []Story
	q, err := auth.Filter(ctx, user, "news.view_story", db.NewSelect().Model(&stories).Order("title").Limit(50))
	if err != nil {
		log.Fatal(err)
	}
	total, err := q.ScanAndCount(ctx)

	fmt.Println(stories[0].Title, stories[1].Title, total, err)
	// Output: Ferries Tides 2 <nil>
}

// Embargo keeps a permission from everybody but superusers while it is on.
type Embargo struct {
	authn.BackendInfo
	On func() bool
}

func (e Embargo) Vetoes(_ context.Context, _ *authn.User, perm string) (bool, error) {
	return perm == "auth.add_user" && e.On(), nil
}

func Example_vetoingBackend() {
	ctx := context.Background()
	auth := exampleSite(regent.Config{
		Backends: []authn.Backend{authn.ModelBackend{}, Embargo{authn.BackendInfo{ID: "embargo"}, func() bool { return true }}},
		Policies: fstest.MapFS{"all.rego": {Data: []byte("package rules\n\nallow_anyone := true")}},
	})
	fmt.Println(auth.HasPerm(ctx, nil, "auth.add_group"))
	fmt.Println(auth.HasPerm(ctx, nil, "auth.add_user"))
	// Output:
	// true <nil>
	// false <nil>
}
