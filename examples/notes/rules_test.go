package main

import (
	"os"
	"testing"

	"github.com/regent-auth/regent/authz/authztest"
)

func TestRules(t *testing.T) {
	engine, err := config.Authz()
	if err != nil {
		t.Fatal(err)
	}
	authztest.Run(t, authztest.Suite{Config: engine, Tests: os.DirFS("rules_test"), MinCoverage: 100})
	authztest.RequirePlans(t, engine)
}
