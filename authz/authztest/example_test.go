package authztest_test

import (
	"context"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/authz/authztest"
)

func ExampleSuite_Run() {
	type Story struct{ ID, AuthorID int64 }
	rules := fstest.MapFS{"story.rego": {Data: []byte(`package rules.news.story

allow if {
	input.action == "change"
	input.obj.author_id == input.user.id
}`)}}
	tests := fstest.MapFS{"story.yaml": {Data: []byte(`
users: {ann: {id: 4}}
objects: {news.story: {hers: {author_id: ann}}}
allowed: {ann: {hers: []}}`)}}

	report, err := authztest.Suite{
		Config: authz.Config{Models: []authz.Model{authz.ModelOf[Story]("news")}, Policies: rules},
		Tests:  tests,
	}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range report.Results {
		if result.Failure != "" {
			fmt.Printf("%s: %s\n", result.Name, result.Failure)
		}
	}
	fmt.Println(report.Err())
	// Output:
	// ann may not change hers: expected refused, got allowed
	//   story.rego:3: allow
	// 1 of 16 tests failed
}
