package agreement_test

import (
	"reflect"
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

// Cells are the columns of a table that tries one pair of types.
type Cells[T any] struct {
	Val      *T
	Other    *T
	ParentID *int64
}

// The same table is reached by its name, through a view and in another schema.
type (
	Cell[T any] struct {
		bun.BaseModel `bun:"table:cell,alias:c"`
		Cells[T]

		ID     int64    `bun:",pk"`
		Parent *Cell[T] `bun:"rel:belongs-to,join:parent_id=id"`
	}
	ViewCell[T any] struct {
		bun.BaseModel `bun:"table:cell_view,alias:c"`
		Cells[T]

		ID     int64        `bun:",pk"`
		Parent *ViewCell[T] `bun:"rel:belongs-to,join:parent_id=id"`
	}
	FarCell[T any] struct {
		bun.BaseModel `bun:"table:regent_agreement.cell,alias:c"`
		Cells[T]

		ID     int64       `bun:",pk"`
		Parent *FarCell[T] `bun:"rel:belongs-to,join:parent_id=id"`
	}
)

// A KeyCell has the type on trial as its key, to which Other refers.
type KeyCell[T any] struct {
	bun.BaseModel `bun:"table:cell,alias:c"`

	Val      T `bun:",pk"`
	Other    *T
	ParentID *int64
	ID       int64
	Parent   *KeyCell[T] `bun:"rel:belongs-to,join:other=val"`
}

type place string

const (
	inTable  place = "table"
	inView   place = "view"
	inSchema place = "schema"
	inKey    place = "key"
)

// A goType has the models whose columns are of one Go type.
type goType struct {
	name string
	// regoType is one of columnTypes.
	regoType string
	models   map[place]cellModel
}

type cellModel struct {
	model authz.Model
	query func(*bun.DB) *bun.SelectQuery
	// read returns the rows as Bun scans them, which is what a check is given.
	read func(*testing.T, *bun.DB) []*row
}

func goTypeOf[T any](regoType string) goType {
	return goType{reflect.TypeFor[T]().Name(), regoType, map[place]cellModel{
		inTable: cellModelOf[Cell[T]](), inView: cellModelOf[ViewCell[T]](), inSchema: cellModelOf[FarCell[T]](), inKey: cellModelOf[KeyCell[T]](),
	}}
}

func cellModelOf[M any]() cellModel {
	return cellModel{
		model: withActions(store.ModelOf[M]("lab").Named("cell")),
		query: func(db *bun.DB) *bun.SelectQuery { return db.NewSelect().Model((*M)(nil)) },
		read: func(t *testing.T, db *bun.DB) (rows []*row) {
			t.Helper()
			var cells []*M
			check(t, db.NewSelect().Model(&cells).Order("id").Scan(t.Context()))
			for i, cell := range cells {
				field := func(name string) any { return reflect.ValueOf(cell).Elem().FieldByName(name).Interface() }
				n := newNode(fields{"id": field("ID"), "val": field("Val"), "other": field("Other"), "parent_id": field("ParentID")})
				rows = append(rows, &row{id: int64(i + 1), node: n, forms: [...]any{cell, cell, cell}})
			}
			return rows
		},
	}
}
