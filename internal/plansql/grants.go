package plansql

import (
	"fmt"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

const objectKey = "g.object_pk"

func (w *Writer) key() sqldb.Column {
	c := w.column(w.scopes[0], w.scopes[0].def.Key)
	w.follow(c)
	return c
}

// keyColumns returns the object's key and, if the database could take two keys
// for one, its exact text.
func (w *Writer) keyColumns() (key, exact string) {
	c := w.key()
	switch _, converts := w.dialect.AsColumn(objectKey, c); {
	case isWhole(c.Kind):
		return w.dialect.Number(c), ""
	case c.Kind != schema.String:
		return c.SQL, ""
	case converts:
		return c.SQL, w.text(c)
	default:
		return w.text(c), ""
	}
}

// granted returns queries for the keys on which n's grant is held, in the form of
// keyColumns. A stored key counts only in the one spelling that a check would look
// for: "007" is not 7.
func (w *Writer) granted(n *plan.Node) []string {
	w.at = n.Place
	perm := ""
	if n.Op == plan.OpMember {
		perm = "?" // No permission has such a name.
		if v := n.Left.Value; v.IsString() && v.Text() != "" {
			perm = v.Text()
		}
	}
	c, grants := w.key(), " "+w.db.Grants(n.Set, perm)
	switch key, converts := w.dialect.AsColumn(objectKey, c); {
	case isWhole(c.Kind):
		key = w.dialect.AsInteger(objectKey, c)
		return []string{selectKeys(key, "") + grants + " AND " + w.dialect.SpellsInteger(objectKey, key)}
	case c.Kind == schema.String && converts:
		return []string{selectKeys(key, w.dialect.Exact(objectKey)) + grants}
	case c.Kind == schema.String:
		return []string{selectKeys(w.dialect.Exact(objectKey), "") + grants}
	}
	var selects []string
	for _, spelling := range w.spellings(c) {
		key, _ := w.dialect.AsColumn(fmt.Sprintf(spelling.sql, objectKey), c)
		selects = append(selects, selectKeys(key, "")+grants+" AND "+w.dialect.SpellsUUID(objectKey))
	}
	return selects
}

// HasKey returns a condition for the rows of record's table, under alias, whose
// key is one of keys.
func (w *Writer) HasKey(record *schema.Record, alias string, keys []schema.Value) string {
	return w.among(w.column(row{table: record.Table, alias: alias, def: record}, record.Key), keys, false)
}
