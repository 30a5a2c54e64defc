package authz_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
)

func ExampleEngine_ExplainObject() {
	type Story struct{ ID, AuthorID int64 }
	ctx := context.Background()
	engine, err := authz.New(ctx, authz.Config{
		Models: []authz.Model{authz.ModelOf[Story]("news")},
		Policies: fstest.MapFS{"story.rego": {Data: []byte(`package rules.news.story

allow if {
	input.action == "change"
	input.obj.author_id == input.user.id
}`)}},
	})
	if err != nil {
		log.Fatal(err)
	}

	kim := authz.NewSubject(authz.User{ID: 7, IsActive: true})
	decision, err := engine.ExplainObject(ctx, kim, "news.change_story", &Story{ID: 1, AuthorID: 4})
	if err != nil {
		log.Fatal(err)
	}
	first := decision.Reasons[0]
	fmt.Printf("%v, as line %d met %s: %s\n", decision.Allowed, first.Line, first.Values, first.Text)
	// Output: false, as line 5 met 4 vs 7: input.obj.author_id == input.user.id
}
