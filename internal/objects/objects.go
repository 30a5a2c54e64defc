// Package objects reads the application's own tables: the types of their columns,
// rows by key or by relation, and the grants that have outlived their rows.
package objects

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Tables are the application's tables in one database. They are safe for concurrent use.
type Tables struct {
	// Models are the registered ones.
	Models []*schema.Model

	db     *sqldb.DB
	layout func() *migrate.Layout
	// These are kept until the process ends, so a column that changes its type needs a restart.
	columnTypes sync.Map // table to sqldb.Table
	times       atomic.Pointer[driverTimes]
}

// New returns the tables of models.
func New(db *sqldb.DB, layout func() *migrate.Layout, models []*schema.Model) *Tables {
	return &Tables{Models: models, db: db, layout: layout}
}

// These stand for tables whose names only a layout knows.
const (
	userTable       = schema.UserTable
	MembershipTable = "{user_groups}"
)

// TableOf returns the name that a record's table has in the database.
func (s *Tables) TableOf(r *schema.Record) string {
	if r.Table == userTable {
		return s.layout().Users
	}
	return r.Table
}

// RecordOfTable looks among the models, and those that they relate to.
func (s *Tables) RecordOfTable(matches func(table string) bool) *schema.Record {
	var records []*schema.Record
	for _, m := range s.Models {
		records = append(records, m.Record)
	}
	for i := 0; i < len(records); i++ {
		if matches(s.TableOf(records[i])) {
			return records[i]
		}
		for _, rel := range records[i].Relations {
			if !slices.Contains(records, rel.Target) {
				records = append(records, rel.Target)
			}
		}
	}
	return nil
}
