package main

import (
	"slices"
	"testing"

	"github.com/regent-auth/regent/cmd/demo/internal/sample"
	"github.com/regent-auth/regent/internal/testkit/browsertest"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestTheAdminSiteInABrowser(t *testing.T) {
	dbtest.Long(t)
	t.Parallel()
	n := serveDB(t, withSample(t, dbtest.SQLite(t)))
	b := browsertest.New(t)
	visit := func(username, path string) {
		b.Open(n.url + path)
		b.Fill("#id_username", username)
		b.Fill("#id_password", sample.Password)
		b.Enter("#id_password")
	}

	visit("mona", "/admin/users/")
	if got := b.Texts("tbody th a"); !slices.Equal(got, []string{"mona", "walt", "wanda"}) {
		t.Errorf("the manager sees %q", got)
	}
	b.Follow("tbody tr:nth-child(2) a")
	b.Follow("#deactivate")
	b.Follow("#confirm")
	b.See("Deactivated walt.")
	b.Follow("#sign-out")

	// This page is docs/why.png.
	visit("admin", "/admin/why/?user=wanda&perm=news.change_story&key=15")
	b.See("wanda may not change “After eleven years")
	b.Inspect("demo-why")
}
