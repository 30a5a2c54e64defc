// Package adminhook lets the admin site reach parts of the engine, the store
// and Auth that are no part of their API. Each of those embeds a [Hook], which
// only [Open] can read.
package adminhook

import (
	"context"
	"time"

	"github.com/regent-auth/regent/internal/schema"
)

// A Hook is embedded under an unexported name, and adds no exported one.
type Hook[T any] struct{ inner T }

// New returns a hook that opens to inner.
func New[T any](inner T) Hook[T] { return Hook[T]{inner} }

func (h Hook[T]) open() T { return h.inner }

// Open returns what owner's hook holds.
func Open[T any](owner interface{ open() T }) T { return owner.open() }

// Rules is the engine's side. Its parameters are *authz.Subject and
// authz.Condition. An entry point that the policies lack refuses.
type Rules[Subject, Condition any] interface {
	// Allows asks data.regent.admin.allow. A nil obj is the model as a whole.
	Allows(ctx context.Context, who Subject, perm string, obj any) (bool, error)
	// Condition is Allows for every row of perm's model.
	Condition(ctx context.Context, who Subject, perm string) (Condition, error)
	// Ask decodes into answer the rule data.regent.<rule>, whose input is facts,
	// a JSON object or nil, with user and now. An undefined rule leaves answer alone.
	Ask(ctx context.Context, who Subject, rule string, facts, answer any) error
	// UserFields returns those of "username" and "email" that rules may read.
	UserFields() []string
	// Limits returns those of groups whose names count against a user in perm's
	// rules: in a deny rule, or under a negation.
	Limits(perm string, groups []string) []string
	// ReadsRelations reports whether perm's rules can see beyond the object's own row.
	ReadsRelations(perm string) bool
}

// Accounts is Auth's side. Its parameter is *authn.User.
type Accounts[User any] interface {
	// InUserTable is false if the application keeps its users in a store of its own.
	InUserTable() bool
	// Profile returns the profile's model, or nil.
	Profile() *schema.Model
	// LoadFacts sets the Facts of users, in a fixed number of queries.
	LoadFacts(ctx context.Context, users ...User) error
	// CheckLoginNames refuses a name or address by which another user signs in.
	CheckLoginNames(ctx context.Context, user User) error
}

// Records is the store's side.
type Records interface {
	// Change runs f in a transaction, once every other such transaction has ended
	// on every instance, and adds the entries that f returns to the history.
	Change(ctx context.Context, f func(ctx context.Context) ([]Entry, error)) error
	// History returns entries, newest first.
	History(ctx context.Context, q HistoryQuery) ([]Entry, error)
	// SetProfile stores columns of a user's profile as typed, and creates the row
	// if it is missing. An empty text is NULL or the zero value.
	SetProfile(ctx context.Context, userID int64, values map[string]string) error
	// GroupSizes counts the members and permissions of groups, in one query.
	GroupSizes(ctx context.Context, ids []int64) (map[int64]GroupSize, error)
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
