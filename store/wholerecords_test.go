package store_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

type (
	shelfRow struct {
		ID    int64      `bun:",pk"`
		Books []*bookRow `bun:"rel:has-many,join:id=shelf_id"`
	}
	bookRow struct {
		ID      int64 `bun:",pk"`
		ShelfID int64
		Shelf   *shelfRow `bun:"rel:belongs-to,join:shelf_id=id"`
	}
)

func TestARecordWhoseRelationsLeadBackCannotBeReadWhole(t *testing.T) {
	t.Parallel()
	_, err := authz.New(t.Context(), authz.Config{
		Models:   []authz.Model{store.ModelOf[bookRow]("library").Named("book")},
		Policies: fstest.MapFS{"book.rego": {Data: []byte("package rules.library.book\ndeny contains \"no\" if walk(input.obj, [_, 7])")}},
	})
	const want = "book.rego:2: walk(input.obj, [_, 7]): this reads all of input.obj, whose relations never end (shelf.books…); name the fields"
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v", err)
	}
}
