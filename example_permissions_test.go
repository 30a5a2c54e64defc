package regent_test

import (
	"context"
	"fmt"
	"log"

	"github.com/regent-auth/regent"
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
