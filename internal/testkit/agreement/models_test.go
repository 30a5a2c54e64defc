package agreement_test

import (
	"database/sql"
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

type Label string

type Audit struct {
	OwnerID  int64
	EditorID *int64
}

// Wide has a column of each Go type that rules can read.
type Wide struct {
	Audit

	ID    int64 `bun:",pk"`
	Name  string
	Note  *string
	Code  sql.NullString
	Label Label `bun:",nullzero"`
	N     int64
	Small sql.Null[int32]
	Big   uint64
	F     float64
	G     sql.NullFloat64
	Flag  bool
	Maybe *bool
	At    time.Time
	Due   *time.Time
	Token uuid.UUID
	Alt   uuid.NullUUID
}

// Slim has the columns of the lesser models, all of which delete softly.
type Slim struct {
	ID        int64 `bun:",pk"`
	Name      string
	Note      *string
	Flag      bool
	OwnerID   *int64
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
}

// The relations of an Item form cycles.
type Item struct {
	bun.BaseModel `bun:"table:item"`
	Wide

	ParentID *int64
	OriginID *int64

	Parent   *Item   `bun:"rel:belongs-to,join:parent_id=id"`
	Origin   *Item   `bun:"rel:belongs-to,join:origin_id=id"`
	Children []*Item `bun:"rel:has-many,join:id=parent_id"`
	Tags     []Tag   `bun:"m2m:item_tag,join:Item=Tag"`
}

type Tag struct {
	bun.BaseModel `bun:"table:tag"`
	Slim
}

type ItemTag struct {
	bun.BaseModel `bun:"table:item_tag"`

	ItemID int64 `bun:",pk"`
	Item   *Item `bun:"rel:belongs-to,join:item_id=id"`
	TagID  int64 `bun:",pk"`
	Tag    *Tag  `bun:"rel:belongs-to,join:tag_id=id"`
}

// The relations of a Doc form no cycle, so a whole record has one right value.
type Doc struct {
	bun.BaseModel `bun:"table:doc"`
	Wide

	AuthorID  *int64
	CheckerID *int64
	DeletedAt time.Time `bun:",soft_delete,nullzero"`

	Owner     *authn.User `bun:"rel:belongs-to,join:owner_id=id"`
	Author    *Person     `bun:"rel:belongs-to,join:author_id=id"`
	Checker   Person      `bun:"rel:belongs-to,join:checker_id=id"`
	Cover     *Cover      `bun:"rel:has-one,join:id=doc_id"`
	Remarks   []Remark    `bun:"rel:has-many,join:id=doc_id"`
	Reviewers []*Person   `bun:"m2m:review,join:Doc=Person"`
}

type Person struct {
	bun.BaseModel `bun:"table:person"`
	Slim

	TeamID *int64
	Team   *Team `bun:"rel:belongs-to,join:team_id=id"`
}

type Team struct {
	bun.BaseModel `bun:"table:team"`
	Slim
}

type Cover struct {
	bun.BaseModel `bun:"table:cover"`
	Slim

	DocID int64
}

type Remark struct {
	bun.BaseModel `bun:"table:remark"`
	Slim

	DocID    int64
	AuthorID *int64
	Author   *Person `bun:"rel:belongs-to,join:author_id=id"`
}

// A Review is a junction that deletes softly.
type Review struct {
	bun.BaseModel `bun:"table:review"`

	ID        int64 `bun:",pk"`
	DocID     int64
	Doc       *Doc `bun:"rel:belongs-to,join:doc_id=id"`
	PersonID  int64
	Person    *Person   `bun:"rel:belongs-to,join:person_id=id"`
	DeletedAt time.Time `bun:",soft_delete,nullzero"`
}

type Profile struct {
	bun.BaseModel `bun:"table:profile"`

	UserID int64 `bun:",pk"`
	Team   string
	Level  *int64
}

// In these tables every column is nullable, whatever the struct says, and the
// collations are unhelpful. Each database has its own words for the capitals.
const (
	wideColumns = `id bigint PRIMARY KEY, owner_id bigint, editor_id bigint, name varchar(20), note TEXT2, code TEXT3, label varchar(20),
		n bigint, small int, big bigint UNSIGNED, f double precision, g double precision, flag boolean, maybe boolean,
		at TIME, due TIME NULL, token UUID, alt varchar(36)`
	slimColumns = `id bigint PRIMARY KEY, name varchar(20), note TEXT2, flag boolean, owner_id bigint, deleted_at TIME NULL`
)

var tables = map[string]string{
	"item":     wideColumns + ", parent_id bigint, origin_id bigint",
	"tag":      slimColumns,
	"item_tag": "item_id bigint, tag_id bigint",
	"doc":      wideColumns + ", author_id bigint, checker_id bigint, deleted_at TIME NULL",
	"person":   slimColumns + ", team_id bigint",
	"team":     slimColumns,
	"cover":    slimColumns + ", doc_id bigint",
	"remark":   slimColumns + ", doc_id bigint, author_id bigint",
	"review":   "id bigint PRIMARY KEY, doc_id bigint, person_id bigint, deleted_at TIME NULL",
	"profile":  "user_id bigint PRIMARY KEY, team varchar(20), level bigint",
}
