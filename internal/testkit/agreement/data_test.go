package agreement_test

import (
	"database/sql"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

type Label string

type Audit struct {
	OwnerID  int64
	EditorID *int64
}

type Item struct {
	bun.BaseModel `bun:"table:item"`
	Audit

	ID       int64 `bun:",pk"`
	Name     string
	Note     *string
	Code     sql.NullString
	Label    Label `bun:",nullzero"`
	N        int64
	Small    sql.Null[int32]
	Big      uint64
	F        float64
	G        sql.NullFloat64
	Flag     bool
	Maybe    *bool
	At       time.Time
	Due      *time.Time
	Token    uuid.UUID
	Alt      uuid.NullUUID
	ParentID *int64

	Parent   *Item   `bun:"rel:belongs-to,join:parent_id=id"`
	Children []*Item `bun:"rel:has-many,join:id=parent_id"`
	Tags     []Tag   `bun:"m2m:item_tag,join:Item=Tag"`
}

type Tag struct {
	bun.BaseModel `bun:"table:tag"`

	ID        int64 `bun:",pk"`
	Name      string
	OwnerID   *int64
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
}

type ItemTag struct {
	bun.BaseModel `bun:"table:item_tag"`

	ItemID int64 `bun:",pk"`
	Item   *Item `bun:"rel:belongs-to,join:item_id=id"`
	TagID  int64 `bun:",pk"`
	Tag    *Tag  `bun:"rel:belongs-to,join:tag_id=id"`
}

type Profile struct {
	Team  string
	Level *int64
}

var (
	now = time.Date(2030, 6, 1, 12, 0, 0, 500, time.UTC)

	texts = []string{
		"", " ", "legal", "Legal", "LEGAL", "légal", "legal ", "legal\t", "leg", "le%", "le_al", "%", "_", `le\`, `\`, "!",
		"o'x", `"`, "?", "?0", "{users}", "ß", "ss", "😀", "😁", "leg😀", "7", "007", "null",
	}
	integers = []int64{0, 1, -1, 2, 3, 7, math.MaxInt64, math.MinInt64, math.MaxInt64 - 1, 1 << 53, 1<<53 + 1}
	floats   = []float64{0, 1, -1, 0.1, 2.5, 0.30000000000000004, 1 << 53, 1e19, -1e300, 1e-7}
	times    = []time.Time{
		{}, time.Date(1, 1, 1, 0, 0, 1, 0, time.UTC), time.Date(9999, 12, 31, 23, 59, 59, 999999000, time.UTC), time.Unix(0, 0).UTC(),
		time.Unix(-1, 999999000).UTC(), now.Add(-500), now.Add(500), now.Add(-500 - time.Hour), now.Add(-500 + 24*time.Hour), now.Add(-500 - 30*24*time.Hour),
	}
	tokens = []uuid.UUID{
		{}, uuid.Max, uuid.MustParse("0a000000-0000-1000-8000-00000000000f"), uuid.MustParse("f0000000-00ab-1000-8000-000000000001"),
	}
	groupNames = []string{"legal", "le%", "desk:legal", "desk:légal", "o'x"}
)

type dice struct{ *rand.Rand }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }
func (d dice) oneIn(n int) bool       { return d.IntN(n) == 0 }

func perhaps[T any](d dice, v T) *T {
	if d.oneIn(3) {
		return nil
	}
	return &v
}

const (
	itemCount = 30
	userCount = 6
	// Each action has rules of its own, so that one compilation serves many policies.
	actionCount = 12
)

func action(i int) string { return "act" + strconv.Itoa(i) }

func itemModel() authz.Model {
	m := store.ModelOf[Item]("lab", store.Through[ItemTag]())
	for i := range actionCount {
		m = m.WithPermission(action(i), "")
	}
	return m
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A world is a database with users, and rows that change from time to time.
type world struct {
	db     *bun.DB
	store  *store.Store
	users  []int64
	groups []int64
}

func newWorld(t *testing.T, db *bun.DB, d dice) *world {
	t.Helper()
	ctx := t.Context()
	// Every column is nullable, whatever the struct says, and the collations are unhelpful.
	types := map[dialect.Name]*strings.Replacer{
		dialect.SQLite: strings.NewReplacer("TEXT2", "text COLLATE NOCASE", "TEXT3", "text COLLATE RTRIM", "UNSIGNED", "", "TIME", "datetime", "UUID", "char(36)"),
		dialect.MySQL: strings.NewReplacer("TEXT2", "varchar(20) COLLATE utf8mb4_unicode_ci", "TEXT3", "varchar(20) COLLATE utf8mb4_bin",
			"TIME", "datetime(6)"),
		dialect.PG: strings.NewReplacer("TEXT2", "text", "TEXT3", "char(8)", "UNSIGNED", "", "at TIME", "at timestamp", "TIME", "timestamptz"),
	}[db.Dialect().Name()]
	for _, table := range []string{
		`item (id bigint PRIMARY KEY, owner_id bigint, editor_id bigint, name varchar(20), note TEXT2, code TEXT3, label varchar(20), n bigint, small int,
			big bigint UNSIGNED, f double precision, g double precision, flag boolean, maybe boolean, at TIME, due TIME NULL, token UUID, alt varchar(36), parent_id bigint)`,
		`tag (id bigint PRIMARY KEY, name varchar(20), owner_id bigint, deleted_at TIME NULL)`,
		`item_tag (item_id bigint, tag_id bigint)`,
	} {
		must(db.ExecContext(ctx, "CREATE TABLE "+types.Replace(table)))(t)
	}
	for _, column := range []string{"name", "note", "at", "token", "parent_id"} {
		must(db.ExecContext(ctx, "CREATE INDEX item_"+column+" ON item ("+column+")"))(t)
	}
	w := &world{db: db, store: must(store.Open(ctx, db, store.Config{Models: []authz.Model{itemModel()}}))(t)}
	check(t, w.store.Migrate(ctx))
	for _, name := range groupNames[:3] {
		w.groups = append(w.groups, must(w.store.Groups().Create(ctx, name))(t).ID)
	}
	for i := range userCount {
		user := &authn.User{Username: "user" + strconv.Itoa(i), Password: "!", IsActive: true}
		check(t, w.store.Users().Create(ctx, user))
		check(t, w.store.Users().AddGroups(ctx, user.ID, pick(d, w.groups...), pick(d, w.groups...)))
		w.users = append(w.users, user.ID)
	}
	return w
}

// refill replaces the rows and grants.
func (w *world) refill(t *testing.T, d dice) {
	t.Helper()
	ctx := t.Context()
	for _, table := range []string{"item", "tag", "item_tag", "guardian_userobjectpermission", "guardian_groupobjectpermission"} {
		must(w.db.ExecContext(ctx, "DELETE FROM "+table))(t)
	}
	items, tags, links := make([]Item, itemCount), make([]Tag, 8), []ItemTag{}
	for i := range tags {
		tags[i] = Tag{ID: int64(i + 1), Name: pick(d, texts...), OwnerID: perhaps(d, pick(d, w.users...)), DeletedAt: pick(d, now, time.Time{}, time.Time{}, time.Time{})}
	}
	for i := range items {
		items[i] = w.item(d, int64(i+1))
		for _, tag := range d.Perm(len(tags) + 1)[:d.IntN(4)] {
			links = append(links, ItemTag{ItemID: items[i].ID, TagID: int64(tag + 1)})
		}
	}
	for _, rows := range []any{&items, &tags, &links} {
		must(w.db.NewInsert().Model(rows).Exec(ctx))(t)
	}
	for _, set := range []string{"name = NULL", "n = NULL", "flag = NULL", "at = NULL", "f = NULL", "token = NULL", "label = ''", "owner_id = NULL", "alt = UPPER(REPLACE(alt, '-', ''))"} {
		must(w.db.ExecContext(ctx, "UPDATE item SET "+set+" WHERE id IN (?, ?)", 1+d.IntN(itemCount), 1+d.IntN(itemCount)))(t)
	}
	if w.db.Dialect().Name() == dialect.SQLite { // As Django and other programs spell times.
		must(w.db.ExecContext(ctx, "UPDATE item SET due = REPLACE(due, '+00:00', '') WHERE id % 3 = 0"))(t)
		must(w.db.ExecContext(ctx, "UPDATE item SET due = '2030-06-01T17:30:00.0000005+05:30' WHERE id = 4"))(t)
	}
	for range 80 {
		holder := pick(d, store.ForUser(pick(d, w.users...)), store.ForUser(pick(d, w.users...)), store.ForGroup(pick(d, w.groups...)), store.ForAnonymous())
		check(t, w.store.Grants().Add(ctx, holder, "lab."+action(d.IntN(actionCount)), &items[d.IntN(itemCount)]))
	}
}

func (w *world) item(d dice, id int64) Item {
	big := uint64(max(pick(d, integers...), 0))
	if w.db.Dialect().Name() == dialect.MySQL && d.oneIn(4) {
		big = math.MaxUint64 - uint64(d.IntN(2))
	}
	return Item{
		ID: id, Audit: Audit{pick(d, w.users...), perhaps(d, pick(d, w.users...))},
		Name: pick(d, texts...), Note: perhaps(d, pick(d, texts...)), Label: Label(pick(d, texts[:8]...)),
		Code: sql.NullString{String: pick(d, texts...), Valid: !d.oneIn(3)},
		N:    pick(d, integers...), Small: sql.Null[int32]{V: int32(d.IntN(5) - 1), Valid: !d.oneIn(3)}, Big: big,
		F: pick(d, floats...), G: sql.NullFloat64{Float64: pick(d, floats...), Valid: !d.oneIn(3)},
		Flag: d.oneIn(2), Maybe: perhaps(d, d.oneIn(2)), At: pick(d, times...), Due: perhaps(d, pick(d, times...)),
		Token: pick(d, tokens...), Alt: uuid.NullUUID{UUID: pick(d, tokens...), Valid: !d.oneIn(3)},
		ParentID: perhaps(d, int64(1+d.IntN(itemCount/2)+pick(d, 0, 0, 0, 0, 100))), // Some parents are missing.
	}
}

func (w *world) user(d dice) authz.User {
	if d.oneIn(8) {
		return authz.User{}
	}
	u := authz.User{
		ID: pick(d, w.users...), Username: pick(d, texts...), Email: pick(d, "a@legal", "7@x", ""),
		IsActive: !d.oneIn(8), IsStaff: d.oneIn(2), IsSuperuser: d.oneIn(20),
	}
	for range d.IntN(4) {
		u.Groups = append(u.Groups, pick(d, groupNames...))
	}
	for i := range actionCount {
		list := pick(d, &u.Permissions, &u.GroupPermissions, &u.BackendPermissions, new([]string), new([]string))
		*list = append(*list, "lab."+action(i))
	}
	if !d.oneIn(3) {
		u.Profile = &Profile{pick(d, texts...), perhaps(d, pick(d, integers...))}
	}
	return u
}
