package rules_test

import (
	"os"
	"testing"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz/authztest"
	"github.com/regent-auth/regent/cmd/demo/internal/news"
)

func TestRules(t *testing.T) {
	config, err := regent.Config{Models: news.Models(), Policies: os.DirFS("../rules")}.Authz()
	if err != nil {
		t.Fatal(err)
	}
	config.WarningsAreErrors = true

	authztest.Run(t, authztest.Suite{Config: config, Tests: os.DirFS("."), MinCoverage: 100})
	authztest.RequirePlans(t, config)
}
