package regent_test

import (
	"context"
	"fmt"
	"log"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

func ExampleAuth_HasObjectPerm() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	story := Story{ID: 1, Title: "Tides", AuthorID: user.ID}

	allowed, err := auth.HasObjectPerm(ctx, user, "news.change_story", &story)
	switch {
	case err != nil:
		fmt.Println("The check failed:", err) // Answer 503.
	case !allowed:
		fmt.Println("Refused.") // Answer 403.
	default:
		fmt.Println("Allowed.")
	}
	// Output: Allowed.
}

func ExampleHasObjectPermEach() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	stories := []Story{{ID: 1, AuthorID: user.ID}, {ID: 3, AuthorID: 99}}

	// Which stories of this page get an "Edit" button?
	editable, err := regent.HasObjectPermEach(ctx, auth, user, "news.change_story", stories)

	fmt.Println(editable, err)
	// Output: [true false] <nil>
}

func ExampleObjectPermissionsEach() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	stories := []Story{{ID: 1, AuthorID: user.ID}, {ID: 3, AuthorID: 99}}

	perms, err := regent.ObjectPermissionsEach(ctx, auth, user, authz.ViaAny, stories)
	if err != nil {
		log.Fatal(err)
	}
	for i, story := range stories {
		fmt.Println(story.ID, perms[i].Has("news.change_story"))
	}
	// Output:
	// 1 true
	// 3 false
}

func Example_grantsInBulk() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	stories := []Story{{ID: 2, AuthorID: 99}, {ID: 3, AuthorID: 99}}
	editors, failure := auth.Store().Groups().Create(ctx, "night editors")
	if failure != nil {
		log.Fatal(failure)
	}

	holders := []store.Holder{store.ForUser(user.ID), store.ForGroup(editors.ID)}
	err := store.AddGrants(ctx, auth.Store(), holders, []string{"news.view_story", "news.change_story"}, stories)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(regent.HasObjectPermEach(ctx, auth, user, "news.change_story", stories))
	// Output: [true true] <nil>
}

func ExampleAuth_FilterAs() {
	ctx := context.Background()
	auth, user := exampleNewsroom(ctx)
	db := auth.Store().DB(ctx)

	q := db.NewSelect().TableExpr("stories AS s").ColumnExpr("max(s.title)")
	q, err := auth.FilterAs(ctx, user, "news.view_story", q, "s")
	if err != nil {
		log.Fatal(err)
	}

	var last string
	err = q.Scan(ctx, &last)
	fmt.Println(last, err)
	// Output: Tides <nil>
}
