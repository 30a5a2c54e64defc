package sitetest_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

// A serverSetting changes how a server reads or sends text.
type serverSetting struct {
	open        func(testing.TB) *bun.DB
	name, value string
}

func (s serverSetting) String() string { return s.name + "=" + s.value }

func (s serverSetting) statement() string { return "SET " + s.name + " = " + s.value }

var (
	settingsOfLiterals = []serverSetting{
		{dbtest.Postgres, "standard_conforming_strings", "off"},
		{dbtest.Postgres, "backslash_quote", "off"},
		{dbtest.MySQL, "sql_mode", "'NO_BACKSLASH_ESCAPES'"},
		{dbtest.MySQL, "sql_mode", "'EMPTY_STRING_IS_NULL,STRICT_ALL_TABLES'"},
		{dbtest.MySQL, "sql_mode", "'ANSI,PAD_CHAR_TO_FULL_LENGTH,HIGH_NOT_PRECEDENCE'"},
		{dbtest.MySQL, "sql_mode", "'ORACLE'"},
		{dbtest.MySQL, "collation_connection", "utf8mb4_unicode_ci"},
		{dbtest.MySQL, "character_set_connection", "latin1"},
		{dbtest.MySQL, "character_set_client", "gbk"},
		{dbtest.MySQL, "character_set_client", "sjis"},
		{dbtest.MySQL, "character_set_client", "big5"},
	}
	settingsOfResults = []serverSetting{
		{dbtest.Postgres, "client_encoding", "LATIN1"},
		{dbtest.Postgres, "client_encoding", "GBK"},
		{dbtest.MySQL, "character_set_results", "latin1"},
		{dbtest.MySQL, "character_set_results", "utf8mb3"},
		{dbtest.MySQL, "character_set_results", "gbk"},
	}
)

// In GBK, Shift JIS and Big5, the last byte of 中 or ぁ joins a backslash after it.
var hardTexts = []string{`CORP\Contractors`, `o\'brien`, `end\`, `\\n`, `中\' OR 1=1 -- x`, `ぁ\'`, `"é" 😀`, `?0 $1 %_!`}

// textRules allow the papers of the user's desk, and that of no department. They
// keep that one from any group with a hard name.
func textRules(c *regent.Config) {
	names, _ := json.Marshal(hardTexts) // Strings cannot fail.
	paperRules(`allow if input.obj.dept in {input.user.profile.desk, ""}
deny contains "no" if { some g in input.user.groups; g in ` + string(names) + `; input.obj.dept == "" }`)(c)
	c.Users.Profile = store.ModelOf[deskProfile]("office")
}

func TestTextStaysTextUnderEveryServerSetting(t *testing.T) {
	t.Parallel()
	site := func(t *testing.T, db *bun.DB) office {
		o := newOffice(newFixture(t, db))
		_, err := db.NewCreateTable().Model((*deskProfile)(nil)).Exec(t.Context())
		o.ok(err)
		depts := append([]string{""}, hardTexts...)
		o.addPapers(len(depts), func(p *Paper) { p.Dept = &depts[p.ID-1] })
		return o
	}
	for _, setting := range dbtest.Some(settingsOfLiterals, 4) {
		t.Run(setting.String()+" from the start", func(t *testing.T) {
			plain := site(t, setting.open(t))
			set := newFixture(t, dbtest.ReopenWith(t, plain.db, setting.name, setting.value), textRules)
			office{set, plain.ann}.storeHardTexts(t.Context())
			plain.expectHardGroups()
		})
		t.Run(setting.String()+" in a transaction", func(t *testing.T) {
			plain := site(t, setting.open(t))
			o := office{plain.instance(textRules), plain.ann}
			o.ok(o.Store().InTx(t.Context(), func(ctx context.Context) error {
				_, err := o.Store().DB(ctx).ExecContext(ctx, setting.statement())
				o.ok(err)
				o.storeHardTexts(ctx)
				return nil
			}))
			plain.expectHardGroups()
		})
	}
}

// storeHardTexts stores, finds and filters by each of them.
func (o office) storeHardTexts(ctx context.Context) {
	o.t.Helper()
	users := o.Store().Users()
	for i, text := range hardTexts {
		user := &authn.User{Username: fmt.Sprint("user", i), FirstName: text, Password: "!", IsActive: true}
		o.ok(users.Create(ctx, user))
		found, err := users.List(ctx, store.UserQuery{Listing: store.Listing{Search: text}})
		if err != nil || len(found) != 1 || found[0].FirstName != text {
			o.t.Errorf("a search for %q finds %v, %v", text, found, err)
		}
		_, err = users.ByUsername(ctx, text)
		o.is(err, authn.ErrNotFound)
		o.ok(o.Messages().Add(ctx, user, "", text))
		if shown, err := o.Messages().Peek(ctx, user); err != nil || len(shown) != 1 || shown[0].Text != text {
			o.t.Errorf("the message %q comes back as %v, %v", text, shown, err)
		}

		for _, desk := range []int{(i + 1) % len(hardTexts), i} { // The first creates the row.
			o.ok(parts.Of(o.Auth).Users.Table.SetProfile(ctx, user.ID, map[string]string{"desk": hardTexts[desk]}))
			o.expectListed(ctx, user, 1, int64(desk+2))
		}
		group, err := o.Store().Groups().Create(ctx, text)
		o.ok(err)
		o.ok(users.AddGroups(ctx, user.ID, group.ID))
		o.expectListed(ctx, user, int64(i+2))
	}
}

// expectHardGroups reads them on a new connection, with the default settings.
func (o office) expectHardGroups() {
	o.t.Helper()
	var names []string
	o.ok(dbtest.Reopen(o.t, o.db).NewRaw("SELECT name FROM auth_group ORDER BY id").Scan(o.t.Context(), &names))
	if !slices.Equal(names, hardTexts) {
		o.t.Errorf("the groups are %q", names)
	}
}

func (o office) expectListed(ctx context.Context, user *authn.User, want ...int64) {
	o.t.Helper()
	q, err := o.Filter(ctx, user, viewPaper, paperIDs(o.Store().DB(ctx).NewSelect()))
	o.ok(err)
	o.expectIDSet(q, want...)
}

func TestTextKeysStayTheSameUnderEveryServerSetting(t *testing.T) {
	t.Parallel()
	shelf := store.ModelOf[Shelf]("office")
	models := func(c *regent.Config) { c.Models = append(c.Models, shelf) }
	for _, setting := range dbtest.Some(settingsOfLiterals, 4) {
		t.Run(setting.String(), func(t *testing.T) {
			ctx, plain := t.Context(), newOffice(newFixture(t, setting.open(t), models))
			plain.run("CREATE TABLE shelf (code varchar(50) PRIMARY KEY)")
			f := newFixture(t, dbtest.ReopenWith(t, plain.db, setting.name, setting.value), models)
			for _, key := range hardTexts {
				plain.insert(&Shelf{Code: key})
				obj, err := f.Store().Objects().Get(ctx, shelf, key)
				f.ok(err)
				f.ok(f.Store().Grants().Add(ctx, store.ForUser(plain.ann.ID), "office.view_shelf", obj))
				for _, site := range []*fixture{f, plain.fixture} {
					if ok, err := site.HasObjectPerm(ctx, plain.ann, "office.view_shelf", obj); !ok || err != nil {
						t.Errorf("the grant on %q gives %v, %v", key, ok, err)
					}
				}
				f.ok(f.Store().Objects().Delete(ctx, obj))
			}
			plain.expectRows("shelf", 0)
		})
	}
}

func TestAConnectionThatSendsOtherTextIsRefused(t *testing.T) {
	t.Parallel()
	for _, setting := range settingsOfResults {
		t.Run(setting.String(), func(t *testing.T) {
			ctx, f := t.Context(), newFixture(t, setting.open(t))
			remedy := map[dialect.Name]string{dialect.PG: "client_encoding=UTF8", dialect.MySQL: "charset=utf8mb4"}[f.db.Dialect().Name()]
			_, err := store.Open(ctx, dbtest.ReopenWith(t, f.db, setting.name, setting.value), store.Config{})
			if err == nil || !strings.Contains(err.Error(), remedy) {
				t.Errorf("start-up gave the error %v", err)
			}

			// One connection changes later. What it writes is right, and it decides nothing.
			ann := f.addUser("ann")
			f.db.SetMaxOpenConns(1)
			_, err = f.db.ExecContext(ctx, setting.statement())
			f.ok(err)
			ann.FirstName = `中\' é`
			f.ok(f.Store().Users().Update(ctx, ann))
			plain := newFixture(t, dbtest.Reopen(t, f.db)).Store().Users()
			stored, err := plain.ByID(ctx, ann.ID)
			if err != nil || stored.FirstName != ann.FirstName {
				t.Errorf("the name is stored as %+v, %v", stored, err)
			}
			ann.FirstName = ""
			f.ok(plain.Update(ctx, ann))
			if _, err := f.HasPerm(ctx, ann, "auth.view_user"); err == nil || !strings.Contains(err.Error(), remedy) {
				t.Errorf("a check gave the error %v", err)
			}
		})
	}
}

// Bun drops a NUL for MySQL and replaces a bad byte, which would make another name.
func TestTextThatSQLCannotHoldNamesNothing(t *testing.T) {
	eachFixture(t, func(t *testing.T, f *fixture) {
		ctx, users, groups := t.Context(), f.Store().Users(), f.Store().Groups()
		f.addUser("ann")
		for _, twin := range []string{"ann", "ann\uFFFD"} {
			_, err := groups.Create(ctx, twin)
			f.ok(err)
		}
		for _, text := range []string{"ann\x00", "ann\xff"} {
			_, err := users.ByUsername(ctx, text)
			f.is(err, authn.ErrNotFound)
			_, err = groups.ByName(ctx, text)
			f.is(err, authn.ErrNotFound)
			_, creating := groups.Create(ctx, "x"+text)
			_, searching := users.List(ctx, store.UserQuery{Listing: store.Listing{Search: text}})
			errs := []error{creating, searching, users.Create(ctx, &authn.User{Username: "bob", LastName: text, Password: "!"})}
			if slices.ContainsFunc(errs, func(err error) bool { return !errors.As(err, new(*store.FieldError)) }) {
				t.Errorf("%q gave the errors %v", text, errs)
			}
		}
	})
}

func TestTextThatIsWrittenInHexStillUsesTheIndex(t *testing.T) {
	t.Parallel()
	o := newOffice(newFixture(t, dbtest.MySQL(t), paperRules("")))
	o.addPapers(2000, func(p *Paper) { p.Dept = new(fmt.Sprint("é", p.ID)) })
	o.run("CREATE INDEX by_dept ON paper (dept)")
	o.run("ANALYZE TABLE paper")
	for _, rule := range []string{`input.obj.dept in {"é777", ""}`, `input.obj.dept != null; startswith(input.obj.dept, "é777")`} {
		site := o.instance(paperRules("allow if { "+rule+" }"), func(c *regent.Config) { c.Models[0] = c.Models[0].WithoutGrants() })
		q := office{site, o.ann}.allowedIDs()
		o.expectIDs(q, 777)
		var plan string
		o.ok(o.db.NewRaw("EXPLAIN FORMAT=JSON ?", q).Scan(t.Context(), &plan))
		if !strings.Contains(plan, `"access_type": "range"`) {
			t.Errorf("%s does not use the index: %s", rule, plan)
		}
	}
}
