package main

import (
	"embed"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/store"
)

// A Note is a row of the table notes.
type Note struct {
	ID      int64  `bun:",pk,autoincrement" json:"id"`
	OwnerID int64  `bun:",notnull" json:"owner_id"`
	Text    string `bun:",notnull" json:"text"`
	Shared  bool   `bun:",notnull" json:"shared"`
}

//go:embed rules
var rules embed.FS

var config = regent.Config{
	Models:   []authz.Model{store.ModelOf[Note]("notes")},
	Policies: rules,
}
