package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authn"
)

// A Holder is a user or a group, as the holder of permissions and grants.
// Holders can be compared.
type Holder struct {
	kind holderKind
	id   int64
}

type holderKind uint8

const (
	userHolder holderKind = iota
	groupHolder
	anonymousHolder
)

// ForUser stands for a user. An ID of zero is an error where it is used, so
// that a grant to an unsaved user never becomes one to the public.
func ForUser(id int64) Holder { return Holder{userHolder, id} }

// ForGroup stands for a group.
func ForGroup(id int64) Holder { return Holder{groupHolder, id} }

// ForAnonymous stands for visitors who are not signed in. As in guardian, they
// hold object grants only, and these belong to the user "AnonymousUser".
func ForAnonymous() Holder { return Holder{kind: anonymousHolder} }

// UserID returns the ID given to [ForUser], or else zero.
func (h Holder) UserID() int64 { return h.idIf(userHolder) }

// GroupID returns the ID given to [ForGroup], or else zero.
func (h Holder) GroupID() int64 { return h.idIf(groupHolder) }

func (h Holder) idIf(kind holderKind) int64 {
	if h.kind != kind {
		return 0
	}
	return h.id
}

// String returns a description such as "group 3".
func (h Holder) String() string {
	if h.kind == anonymousHolder {
		return "the anonymous user"
	}
	return fmt.Sprint(h.tables().model, " ", h.id)
}

// holderTables says where the rows of one kind of holder are.
type holderTables struct {
	model, own    string
	permissions   link
	grants, grant string // the table, and its column for the holder
}

func (h Holder) tables() holderTables {
	if h.kind == groupHolder {
		return holderTables{"group", "auth_group", link{"auth_group_permissions", "group_id", "permission_id"}, "{group_grants}", "group_id"}
	}
	return holderTables{"user", "{users}", link{"{user_permissions}", "{user_permissions.user}", "permission_id"}, "{user_grants}", "user_id"}
}

// holderID returns the ID of h's row. With forUpdate as its suffix, it makes
// the changes to one holder take turns.
func (s *Store) holderID(ctx context.Context, h Holder, suffix string) (id int64, err error) {
	where := bun.SafeQuery("id = ?", h.id)
	if h.kind == anonymousHolder {
		where = s.db.Equals(s.db.Quote(s.config.UsernameColumn), authn.AnonymousUsername)
	}
	err = s.db.Scan(ctx, []any{&id}, "SELECT id FROM "+h.tables().own+" WHERE ?"+suffix, where)
	if errors.Is(err, authn.ErrNotFound) {
		return 0, notFound("%v does not exist", h)
	}
	return id, err
}

// createAnonymous adds guardian's row, with an unusable password, if it is missing.
func (s *Store) createAnonymous(ctx context.Context) error {
	if _, err := s.holderID(ctx, ForAnonymous(), ""); !errors.Is(err, authn.ErrNotFound) {
		return err
	}
	if err := s.db.Lock(ctx, "anonymous user"); err != nil {
		return err
	}
	if _, err := s.holderID(ctx, ForAnonymous(), s.db.Traits().ForUpdate); !errors.Is(err, authn.ErrNotFound) {
		return err
	}
	values := s.Users().values(&authn.User{Username: authn.AnonymousUsername, Password: "!" + rand.Text(), IsActive: true, DateJoined: s.db.Now()})
	for name := range values {
		if _, ok := s.layout().UserColumns[name]; !ok {
			delete(values, name)
		}
	}
	if _, err := s.Users().insert(ctx, values, nil); err != nil {
		return fmt.Errorf("%w, while creating the user %s", err, authn.AnonymousUsername)
	}
	return nil
}

// deleteHolder removes h's row, the grants on it, and the rows that refer to it
// in each "table WHERE column" of dependents.
func (s *Store) deleteHolder(ctx context.Context, h Holder, dependents []string) error {
	err := s.db.Atomically(ctx, func(ctx context.Context) error {
		if _, err := s.holderID(ctx, h, s.db.Traits().ForUpdate); err != nil {
			return err
		}
		for _, from := range append(dependents, h.tables().own+" WHERE id") {
			if _, err := s.db.Exec(ctx, "DELETE FROM "+from+" = ?", h.id); err != nil {
				return err
			}
		}
		app, model := s.config.userModel()
		if h.kind == groupHolder {
			app, model = "auth", "group"
		}
		return s.Grants().clear(ctx, target{app: app, model: model, key: strconv.FormatInt(h.id, 10)})
	})
	return s.db.Deleted(ctx, h, err)
}
