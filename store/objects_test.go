package store_test

import (
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

func (n newsroom) keysListed(m authz.Model, listing store.Listing) []any {
	n.t.Helper()
	var keys []string
	for _, obj := range must(n.Objects().List(n.ctx, m, listing)) {
		keys = append(keys, must(m.Key(obj)))
	}
	return []any{keys, must(n.Objects().Count(n.ctx, m, listing))}
}

func TestObjectsByKeyAndByPage(t *testing.T) {
	conform(t, func(_ *testing.T, n newsroom) {
		n.articles(12)
		n.exec("INSERT INTO desk_article VALUES (9223372036854775807, 'Last', '')")
		n.exec("CREATE TABLE desk_tag (slug varchar(40) PRIMARY KEY)")
		n.exec("INSERT INTO desk_tag VALUES ('aB')")
		objects := n.Objects()
		n.prints(must(objects.Get(n.ctx, articleModel, "7")), "&{{} 7 Title 7 hush}")
		n.prints(must(objects.Get(n.ctx, articleModel, "9223372036854775807")), "&{{} 9223372036854775807 Last }")
		n.prints(must(objects.Get(n.ctx, tagModel, "aB")), "&{{} aB}")
		for _, key := range []string{"007", "7x", "7.0", "+7", "13", "", "9223372036854775808", "7 OR 1=1"} {
			n.is(errOf(objects.Get(n.ctx, articleModel, key)), authn.ErrNotFound)
		}
		for _, key := range []string{"Ab", "aB ", "a\x00B"} {
			n.is(errOf(objects.Get(n.ctx, tagModel, key)), authn.ErrNotFound)
		}
		n.is(objects.Delete(n.ctx, &Tag{Slug: "Ab"}), authn.ErrNotFound)
		n.says(errOf(objects.Get(n.ctx, authz.ModelOf[Memo]("desk"), "1")), "store.ModelOf")

		even := func(q *bun.SelectQuery) (*bun.SelectQuery, error) { return q.Where("?TableAlias.id % 2 = 0"), nil }
		n.prints(n.keysListed(articleModel, store.Listing{Offset: 8, Limit: 3}), "[[9 10 11] 13]")
		n.prints(n.keysListed(articleModel, store.Listing{Search: "TITLE 1", Narrow: even}), "[[10 12] 2]")
		n.prints(n.keysListed(articleModel, store.Listing{Search: "9223372036854775807"}), "[[9223372036854775807] 1]")
		n.prints(n.keysListed(articleModel, store.Listing{Search: "hush"}), "[[] 0]")

		n.group("desk", n.user("kim"))
		n.prints(must(objects.Get(n.ctx, store.ModelOf[authn.User]("auth"), "1")), "kim")
		n.prints(must(objects.Get(n.ctx, store.ModelOf[store.Group]("auth"), "1")), "&{{} 1 desk}")
	})
}

func TestUUIDKeysInEachKindOfColumn(t *testing.T) {
	conform(t, func(t *testing.T, n newsroom) {
		kim := store.ForUser(n.user("kim").ID)
		id, other := uuid.New(), uuid.New()
		hex := strings.ReplaceAll(id.String(), "-", "")
		columns := map[string]string{"char(32)": hex, "char(36)": id.String()}
		if n.on("pg") || n.on("mysql") && strings.Contains(n.column("SELECT version()")[0], "MariaDB") {
			columns["uuid"] = hex
		}
		for sqlType, stored := range columns {
			t.Log(sqlType)
			n := migrated(t, n.db, store.Config{}) // A store keeps the column types that it has read.
			n.exec("CREATE TABLE desk_photo (id " + sqlType + " PRIMARY KEY)")
			n.exec("INSERT INTO desk_photo VALUES (?)", stored)
			for _, typed := range []string{id.String(), strings.ToUpper(hex)} {
				n.prints(must(photoModel.Key(must(n.Objects().Get(n.ctx, photoModel, typed)))), id.String())
				n.ok(n.Grants().Add(n.ctx, kim, "desk.view_photo", authz.Ref{Model: "desk.photo", Key: typed}))
			}
			n.is(errOf(n.Objects().Get(n.ctx, photoModel, "not-a-uuid")), authn.ErrNotFound)
			n.ok(n.Grants().Add(n.ctx, kim, "desk.view_photo", &Photo{ID: other}))
			n.prints(must(n.Grants().Sweep(n.ctx)), "1")
			n.prints(n.column("SELECT object_pk FROM guardian_userobjectpermission"), "["+id.String()+"]")

			n.ok(n.Objects().Delete(n.ctx, &Photo{ID: id}))
			n.prints(n.rows("desk_photo")+n.rows("guardian_userobjectpermission"), "00")
			n.exec("DROP TABLE desk_photo")
		}
	})
}
