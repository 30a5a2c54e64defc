package store

import (
	"context"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/sqldb"
)

// A link is a many-to-many table, with its column for the owner of a set and
// its column for the members.
type link struct{ table, owner, member string }

// An edit is what to do with the members given.
type edit uint8

const (
	addMembers edit = iota
	removeMembers
	setMembers
)

// editLink runs in a transaction that has locked the owner's row.
func (s *Store) editLink(ctx context.Context, l link, owner int64, e edit, members []int64) error {
	remove := "DELETE FROM " + l.table + " WHERE " + l.owner + " = ?"
	switch {
	case len(members) == 0 && e == setMembers:
		_, err := s.db.Exec(ctx, remove, owner)
		return err
	case len(members) == 0:
		return nil
	case e == removeMembers:
		_, err := s.db.Exec(ctx, remove+" AND "+l.member+" IN (?)", owner, bun.List(members))
		return err
	case e == setMembers:
		if _, err := s.db.Exec(ctx, remove+" AND "+l.member+" NOT IN (?)", owner, bun.List(members)); err != nil {
			return err
		}
	}
	var rows []sqldb.Fragment
	for _, member := range slices.Compact(slices.Sorted(slices.Values(members))) {
		rows = append(rows, bun.SafeQuery("(?, ?)", owner, member))
	}
	_, err := s.db.Exec(ctx, "INSERT INTO "+l.table+" ("+l.owner+", "+l.member+") VALUES ?"+s.db.OrKeep(l.table), sqldb.Join(rows, ", "))
	return err
}
