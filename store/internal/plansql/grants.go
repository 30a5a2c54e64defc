package plansql

import (
	"fmt"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
)

const objectKey = "g.object_pk"

func (w *Writer) key() column {
	c := w.column(w.scopes[0], w.scopes[0].def.Key)
	w.follow(c)
	return c
}

// keyColumns returns the object's key and, if the database could take two keys
// for one, its exact text.
func (w *Writer) keyColumns() (key, exact string) {
	c := w.key()
	switch _, converts := w.flavor.asColumn(objectKey, c); {
	case isWhole(c.kind):
		return w.flavor.number(c), ""
	case c.kind != schema.String:
		return c.sql, ""
	case converts:
		return c.sql, w.text(c)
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
	switch key, converts := w.flavor.asColumn(objectKey, c); {
	case isWhole(c.kind):
		key = w.flavor.asInteger(objectKey, c)
		return []string{selectKeys(key, "") + grants + " AND " + w.flavor.isInteger(objectKey, key)}
	case c.kind == schema.String && converts:
		return []string{selectKeys(key, w.flavor.exact(objectKey)) + grants}
	case c.kind == schema.String:
		return []string{selectKeys(w.flavor.exact(objectKey), "") + grants}
	}
	var selects []string
	for _, spelling := range w.spellings(c) {
		key, _ := w.flavor.asColumn(fmt.Sprintf(spelling.sql, objectKey), c)
		selects = append(selects, selectKeys(key, "")+grants+" AND "+w.flavor.isUUID(objectKey))
	}
	return selects
}

// HasKey returns a condition for the rows of record's table, under alias, whose
// key is one of keys.
func (w *Writer) HasKey(record *schema.Record, alias string, keys []schema.Value) string {
	return w.among(w.column(row{table: record.Table, alias: alias, def: record}, record.Key), keys, false)
}
