package hidden

import "time"

// A Tally is a bucket's count in the window that ends at Ends.
type Tally struct {
	Hits int
	Ends time.Time
}

// A GroupSize counts what a group has.
type GroupSize struct{ Members, Permissions int }

// An Entry is one change to one record. It outlives the record and its author.
type Entry struct {
	// ID and At are set by the store.
	ID int64
	At time.Time

	ActorID   int64
	ActorName string
	// Model, Key and Label are the record's: "auth.user", "7" and "ann".
	Model, Key, Label string
	Text              string
	// OtherModel and OtherID are those of a user or group that Text names, whom
	// not everybody who sees the record may see.
	OtherModel string
	OtherID    int64
}

// A HistoryQuery picks the entries of a record or, with no Model, of an actor.
type HistoryQuery struct {
	Model, Key string
	ActorID    int64
	// Before, if set, keeps the entries with a lower ID.
	Before int64
	Limit  int
}

// A Survey is what the doctor command reads of a database, beyond what the rest
// of the store tells. It has nothing of a table that is missing.
type Survey struct {
	// UserTable, SessionTable and GrantTable are those in use, or to be created.
	UserTable, SessionTable, GrantTable string
	// OtherUserTables have the columns of Django's AbstractBaseUser. Each maps to
	// the model that it is named after, such as "accounts.member", or to "".
	OtherUserTables map[string]string
	// ColumnsWithoutValue maps each extra user column that keeps a user from being
	// created to a value that suits it, in JSON.
	ColumnsWithoutValue map[string]string
	// DirectGrantTables are guardian's tables for one model each, which Regent does not read.
	DirectGrantTables []string
	// Grants counts the grants on the objects of each model, and Orphans those
	// whose object is gone. Orphans lacks a model whose table could not be read:
	// that of its Go type, or else the one that Django would name after it.
	Grants, Orphans map[string]int64
	// MissingIndexes has a CREATE INDEX statement for each index or unique key that
	// Regent relies on, and HelpfulIndexes for each that would only spare a
	// rare query a scan.
	MissingIndexes, HelpfulIndexes []string
}
