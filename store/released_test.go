package store_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/tables"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

var record = flag.String("record", "", "write testdata/released/`VERSION`.*.sql, the databases of a new release")

// TestReleasedDatabasesStillOpen replays what each release wrote to an empty
// database. Migrate must bring that to today's schema, with its rows intact.
func TestReleasedDatabasesStillOpen(t *testing.T) {
	onEach(t, func(t *testing.T, db *bun.DB) {
		n := opened(t, db, store.Config{})
		suffix := n.per(".sqlite.sql", ".mysql.sql", ".postgres.sql")
		written := dbtest.CountQueries(db).During(n.writeSample)
		if *record != "" {
			n.ok(os.WriteFile(filepath.Join("testdata", "released", *record+suffix), script(written), 0o600))
		}
		today := n.shape()

		releases := must(filepath.Glob(filepath.Join("testdata", "released", "*"+suffix)))
		if len(releases) == 0 {
			t.Fatal("no released database")
		}
		for _, release := range releases {
			n.dropAll()
			for statement := range strings.Lines(string(must(os.ReadFile(release)))) {
				n.exec(statement)
			}
			n = migrated(t, db, store.Config{})
			if fmt.Sprint(n.shape()) != fmt.Sprint(today) {
				t.Errorf("%s does not migrate to today's schema: change a released table by a new migration", release)
			}
			kim := must(hidden.Of(n).Accounts.WithFacts(n.ctx, must(n.Users().ByUsername(n.ctx, "ZOË")).ID))
			facts := kim.Facts.User()
			n.prints([]any{kim.DateJoined, facts.Groups, facts.Permissions, facts.GroupPermissions, must(n.sessionData("key"))},
				"[2031-03-04 19:00:00.123456 +0000 UTC [desk] [desk.add_tag] [desk.add_tag] data]")
			n.prints(n.held("desk.tag", []int64{kim.ID}, "a"), "[1:a:desk.view_tag 1:a:desk.view_tag:group]")
			n.ok(n.Users().Create(n.ctx, &authn.User{Username: "lee"}))
		}
	})
}

func (n newsroom) writeSample() {
	n.ok(n.Migrate(n.ctx))
	u := n.user("zoë")
	for _, h := range []store.Holder{store.ForUser(u.ID), store.ForGroup(n.group("desk", u).ID)} {
		n.ok(n.Permissions().Add(n.ctx, h, "desk.add_tag"))
		n.ok(n.Grants().Add(n.ctx, h, "desk.view_tag", &Tag{Slug: "a"}))
	}
	n.ok(tables.New(hidden.Of(n).DB).Sessions.Create(n.ctx, "key", "data", noon.Add(time.Hour)))
}

// script keeps the statements that wrote something, one a line.
func script(statements []string) []byte {
	var text []byte
	for _, s := range statements {
		if regexp.MustCompile(`^(CREATE|ALTER|INSERT) `).MatchString(s) {
			text = fmt.Appendf(text, "%s;\n", strings.Join(strings.Fields(s), " "))
		}
	}
	return text
}
