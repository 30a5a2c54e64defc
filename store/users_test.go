package store_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

func TestUserReadsBackAsCreated(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		hostile := `O'Neil \' ? ?0 {users} $1 %_ 🙂`
		u := &authn.User{
			Username: " ｋim ", FirstName: hostile, LastName: strings.Repeat("é", 150), Email: " Kim@EXAMPLE.org ",
			Password: "md5$a$b", IsStaff: true, LastLogin: new(noon.Add(time.Hour)),
		}
		n.ok(n.Users().Create(n.ctx, u))
		got := must(n.Users().ByID(n.ctx, u.ID))
		for _, u := range []*authn.User{u, got} {
			n.prints([]any{u.Username, u.Email, u.Password, u.IsActive, u.IsStaff, u.IsSuperuser}, "[kim Kim@example.org md5$a$b false true false]")
			n.prints(u.FirstName+u.LastName, hostile+strings.Repeat("é", 150))
			n.prints([]time.Time{u.DateJoined, *u.LastLogin}, "[2031-03-04 19:00:00.123456 +0000 UTC 2031-03-04 20:00:00.123456 +0000 UTC]")
		}
		if other := must(n.Users().ByID(n.ctx, n.user("lee").ID)); other.LastLogin != nil {
			t.Errorf("a new user last signed in at %v", other.LastLogin)
		}
		n.is(errOf(n.Users().ByID(n.ctx, 1<<40)), authn.ErrNotFound)
	})
}

func TestCreateRefusesBadFields(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		n.user("Jürgen")
		for _, c := range []struct {
			user  authn.User
			field string
			want  error
		}{
			{authn.User{}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: "a b"}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: "ad\x00min"}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: strings.Repeat("a", 1<<20)}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: "anonymoususer"}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: "－"}, "username", authn.ErrInvalidUsername},
			{authn.User{Username: "Jürgen"}, "username", authn.ErrUsernameTaken},
			{authn.User{Username: "jU\u0308RGEN"}, "username", authn.ErrUsernameTaken},
			{authn.User{Username: "a", Email: "a@b.org\r\nBcc: c@d.org"}, "email", authn.ErrInvalidEmail},
			{authn.User{Username: "a", FirstName: "\xff"}, "first_name", nil},
			{authn.User{Username: "a", LastName: strings.Repeat("a", 151)}, "last_name", nil},
			{authn.User{Username: "a", Password: strings.Repeat("a", 129)}, "password", nil},
			{authn.User{Username: "a", DateJoined: noon.AddDate(9000, 0, 0)}, "date_joined", nil},
			{authn.User{Username: "a", ID: 5}, "id", nil},
		} {
			before := c.user
			err := n.Users().Create(n.ctx, &c.user)
			if n.refuses(err, c.field); c.want != nil {
				n.is(err, c.want)
			}
			if c.user != before {
				t.Errorf("a refusal of %s changed the struct", c.field)
			}
		}
		n.prints(n.rows("auth_user"), "1")
	})
}

// binaryNames makes MySQL store names that differ only in case, as the others do.
func (n newsroom) binaryNames() newsroom {
	if n.on("mysql") {
		n.exec("ALTER TABLE auth_user MODIFY username varchar(150) COLLATE utf8mb4_bin NOT NULL")
	}
	return opened(n.t, n.db, store.Config{})
}

func TestTypedNameFindsItsOwnerOnly(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		for _, name := range []string{"Jürgen", "admin", "Мудуму", "a_b", "ΟΔΟΣ", "kim", "山花", "straße", "ႠႡ"} {
			n.user(name)
		}
		check := func(n newsroom, cases map[string]string) {
			t.Helper()
			for typed, want := range cases {
				u, err := n.Users().ByUsername(n.ctx, typed)
				if want == "" && !errors.Is(err, authn.ErrNotFound) || want != "" && (err != nil || u.Username != want) {
					t.Errorf("%.20q finds %v, %v; want %q", typed, u, err, want)
				}
			}
		}
		cases := map[string]string{
			"Jürgen": "Jürgen", " JÜRGEN\n": "Jürgen", "Ju\u0308rgen": "Jürgen", "ＡＤＭＩＮ": "admin", "мУДУМУ": "Мудуму",
			"οδος": "ΟΔΟΣ", "山花": "山花", "STRAẞE": "straße", "ⴀⴁ": "ႠႡ", "A_B": "a_b",
			"Jurgen": "", "Jörgen": "", "ádmin": "", "kım": "", "kİm": "", "strasse": "", "ad\x00min": "", "admin\xff": "",
			"adm%": "", "admi_": "", "admin' OR '1'='1": "", "": "", strings.Repeat("a", 1<<20): "",
		}
		check(n, cases)
		n = n.binaryNames()
		check(n, cases)

		// Django itself admits names that differ only in case, and need not have normalised them.
		n.exec("UPDATE auth_user SET username = 'Admin' WHERE username = 'kim'")
		n.exec("UPDATE auth_user SET username = 'ﬁn' WHERE username = 'a_b'")
		check(n, map[string]string{"admin": "admin", "Admin": "Admin", "ADMIN": "", "ﬁn": "ﬁn"})
		twin := must(n.Users().ByUsername(n.ctx, "Admin"))
		twin.IsStaff = true
		n.ok(n.Users().Update(n.ctx, twin))
	})
}

func TestAddressMatchesApartFromCase(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		for i, address := range []string{"kim@example.org", "Kim@example.org", "lee@example.org", "zoë@example.org", ""} {
			n.ok(n.Users().Create(n.ctx, &authn.User{Username: fmt.Sprint("u", i), Email: address}))
		}
		for typed, want := range map[string]string{
			"\tKIM@Example.ORG\n": "[u0 u1]", "ZOË@example.org": "[u3]",
			"kım@example.org": "[]", "zoe@example.org": "[]", "k_m@example.org": "[]", "": "[]", "kim\x00@example.org": "[]",
		} {
			n.prints(must(n.Users().ByEmail(n.ctx, typed)), want)
		}
		n.prints(must(hidden.Of(n).Accounts.ByColumn(n.ctx, "email", "LEE@example.org")), "u2")
		n.is(errOf(hidden.Of(n).Accounts.ByColumn(n.ctx, "email", "KIM@example.org")), authn.ErrNotFound)
		for _, column := range []string{"password", "id", "nothing", "email OR 1=1"} {
			n.refuses(errOf(hidden.Of(n).Accounts.ByColumn(n.ctx, column, "!")), "column")
		}
	})
}

func TestSimultaneousNamesHaveOneWinner(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		race := func(n newsroom, names ...string) {
			instances := []newsroom{n, opened(n.t, dbtest.Reopen(n.t, n.db), store.Config{})}
			n.oneWinner(together(8, func(i int) error {
				return instances[i%2].Users().Create(n.ctx, &authn.User{Username: names[i%len(names)]})
			}), authn.ErrUsernameTaken)
			n.oneWinner(together(8, func(i int) error {
				return errOf(instances[i%2].Groups().Create(n.ctx, names[i%len(names)]))
			}), store.ErrGroupNameTaken)
		}
		race(n, "same")
		race(n, "éva", "Éva", "ÉVA", "éVa")
		race(n.binaryNames(), "kim", "Kim", "KIM", "kIm")
	})
}

func TestUpdateLeavesPasswordAndLastLogin(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		stale, _ := n.user("kim"), n.user("lee")
		n.ok(n.Users().SetPassword(n.ctx, stale.ID, "!new"))
		n.ok(n.Users().SetPassword(n.ctx, stale.ID, "!new"))
		n.ok(hidden.Of(n).Accounts.SetLastLogin(n.ctx, stale.ID, noon))
		n.ok(hidden.Of(n).Accounts.LoadFacts(n.ctx, stale))

		stale.Username, stale.IsActive = "Kim", false
		n.ok(n.Users().Update(n.ctx, stale))
		for _, u := range []*authn.User{stale, must(n.Users().ByID(n.ctx, stale.ID))} {
			n.prints([]any{u.Username, u.IsActive, u.Password, u.LastLogin.Hour(), u.Facts == nil}, "[Kim false !new 19 true]")
		}

		stale.Username = "LEE"
		n.is(n.Users().Update(n.ctx, stale), authn.ErrUsernameTaken)
		n.is(n.Users().Update(n.ctx, &authn.User{ID: 99, Username: "x"}), authn.ErrNotFound)
		n.is(n.Users().SetPassword(n.ctx, 99, "!"), authn.ErrNotFound)
		n.is(hidden.Of(n).Accounts.SetLastLogin(n.ctx, 99, noon), authn.ErrNotFound)
		n.refuses(n.Users().SetPassword(n.ctx, stale.ID, strings.Repeat("x", 129)), "password")
	})
}

func TestModifyLosesNoSimultaneousChange(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		id := n.user("kim").ID
		n.ok(errors.Join(together(8, func(int) error {
			return errOf(n.Users().Modify(n.ctx, id, func(u *authn.User) error { u.FirstName += "x"; return nil }))
		})...))
		conflict := errors.New("conflict")
		n.is(errOf(n.Users().Modify(n.ctx, id, func(u *authn.User) error { u.FirstName = ""; return conflict })), conflict)
		n.refuses(errOf(n.Users().Modify(n.ctx, id, func(u *authn.User) error { u.ID++; return nil })), "id")
		n.prints(must(n.Users().ByID(n.ctx, id)).FirstName, "xxxxxxxx")
	})
}

func TestReplacePasswordHasOneWinner(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		id, lost := n.user("kim").ID, errors.New("lost")
		n.ok(n.Users().SetPassword(n.ctx, id, "!old"))
		for _, twin := range []string{"!OLD", "!old ", "!öld", "!ol\x00d"} {
			n.prints(must(hidden.Of(n).Accounts.ReplacePassword(n.ctx, id, twin, "!x")), "false")
		}
		n.prints(must(hidden.Of(n).Accounts.ReplacePassword(n.ctx, id, "!old", "!old")), "true")
		n.oneWinner(together(8, func(i int) error {
			won, err := hidden.Of(n).Accounts.ReplacePassword(n.ctx, id, "!old", fmt.Sprint("!new", i))
			if err == nil && !won {
				return lost
			}
			return err
		}), lost)
	})
}

func TestUserSavedRunsInTheTransaction(t *testing.T) {
	onEach(t, func(t *testing.T, db *bun.DB) {
		var calls []string
		var n newsroom
		veto := errors.New("veto")
		n = migrated(t, db, store.Config{UserSaved: func(ctx context.Context, u *authn.User, created bool) error {
			calls = append(calls, fmt.Sprint(must(n.Users().ByID(ctx, u.ID)), " ", created))
			if u.IsSuperuser {
				return veto
			}
			return nil
		}})
		u := n.user("kim")
		u.Username, u.IsSuperuser = "root", true
		n.is(n.Users().Update(n.ctx, u), veto)
		n.is(n.Users().Create(n.ctx, &authn.User{Username: "lee", IsSuperuser: true}), veto)
		n.prints(calls, "[kim true root false lee true]")
		n.prints(n.column("SELECT username FROM auth_user"), "[kim]")
	})
}

func TestListUsers(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		users := []*authn.User{
			{Username: "dee", FirstName: "Émile", LastName: "Stone", IsActive: true, LastLogin: new(noon)},
			{Username: "bob", FirstName: "100%", Email: "bob@stone.example", IsActive: true, IsStaff: true},
			{Username: "c_t", LastName: "[é*]?", IsSuperuser: true, LastLogin: new(noon.Add(-time.Microsecond))},
			{Username: "cat", Password: "md5$stone$0", IsActive: true},
		}
		for _, u := range users {
			n.ok(n.Users().Create(n.ctx, u))
		}
		group := n.group("desk", users[0], users[2])
		search := func(text string) store.UserQuery { return store.UserQuery{Listing: store.Listing{Search: text}} }
		staff := func(q *bun.SelectQuery) (*bun.SelectQuery, error) { return q.Where("?TableAlias.is_staff"), nil }
		for _, c := range []struct {
			query store.UserQuery
			want  string
		}{
			{store.UserQuery{}, "[dee bob c_t cat] 4"},
			{store.UserQuery{Listing: store.Listing{Offset: 1, Limit: 2}, Sort: "-id"}, "[c_t bob] 4"},
			{store.UserQuery{AfterID: users[1].ID}, "[c_t cat] 2"},
			{store.UserQuery{IsActive: new(true), Sort: "username"}, "[bob cat dee] 3"},
			{store.UserQuery{IsStaff: new(false), IsSuperuser: new(false)}, "[dee cat] 2"},
			{store.UserQuery{GroupID: group.ID}, "[dee c_t] 2"},
			{store.UserQuery{Sort: "last_login"}, "[bob cat c_t dee] 4"},
			{store.UserQuery{Sort: "-last_login"}, "[dee c_t cat bob] 4"},
			{search("STONE"), "[dee bob] 2"},
			{search("stone éMILE"), "[dee] 1"},
			{search("%"), "[bob] 1"},
			{search("_"), "[c_t] 1"},
			{search("[É*]?"), "[c_t] 1"},
			{search(`\ '`), "[] 0"},
			{store.UserQuery{Listing: store.Listing{Search: "stone", Narrow: staff}}, "[bob] 1"},
		} {
			n.prints(fmt.Sprint(must(n.Users().List(n.ctx, c.query)), must(n.Users().Count(n.ctx, c.query))), c.want)
		}
		for field, queries := range map[string][]store.UserQuery{
			"sort":   {{Sort: "password"}, {Sort: "-password"}, {Sort: "id; DROP TABLE auth_user"}, {Sort: "-"}},
			"search": {search("a\x00"), search(strings.Repeat("a", 255)), search(strings.Repeat("a ", 11))},
			"limit":  {{Listing: store.Listing{Limit: -1}}, {Listing: store.Listing{Limit: 10_001}}},
			"offset": {{Listing: store.Listing{Offset: -1}}},
		} {
			for _, q := range queries {
				n.refuses(errOf(n.Users().List(n.ctx, q)), field)
			}
		}
		broken := errors.New("cannot filter")
		failing := store.UserQuery{Listing: store.Listing{Narrow: func(q *bun.SelectQuery) (*bun.SelectQuery, error) { return q, broken }}}
		n.is(errOf(n.Users().List(n.ctx, failing)), broken)
		n.is(errOf(n.Users().Count(n.ctx, failing)), broken)
	})
}
