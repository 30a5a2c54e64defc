package plansql

import (
	"fmt"
	"strings"

	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

const objectKey = "regent_g.object_pk"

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

func isGrant(n *plan.Node) bool { return n.Op == plan.OpMember || n.Op == plan.OpNonEmpty }

// grants returns the FROM and WHERE of the grants that n asks about.
func (w *Writer) grants(n *plan.Node) string {
	w.at = n.Place
	perm := ""
	if n.Op == plan.OpMember {
		perm = "?" // No permission has such a name.
		if v := n.Left.Value; v.IsString() && v.Text() != "" {
			perm = v.Text()
		}
	}
	return w.db.Grants(n.Set, perm)
}

// isGranted tests that the row has n's grant. It may be NULL for false.
func (w *Writer) isGranted(n *plan.Node, isNegated bool) string {
	c, grants := w.key(), w.grants(n)
	if c.Class != sqldb.Integers || !isWhole(c.Kind) || c.IsDerived || w.isShort(isNegated, "SELECT 1 "+grants) {
		return w.keyIn(w.granted(n))
	}
	key := w.dialect.Number(c)
	sameKey := objectKey + " = " + fmt.Sprintf(w.dialect.Traits().IntegerAsText, key+" + 0")
	return w.forEachRow(grants + " AND " + sameKey + " AND " + w.dialect.SpellsInteger(objectKey, key+" + 0"))
}

// keyIn tests that the row's key is among those of the selects.
func (w *Writer) keyIn(selects []string) string {
	key, exact := w.keyColumns()
	if exact != "" {
		key = "(" + key + ", " + exact + ")"
	}
	if len(selects) == 1 {
		return key + " IN (" + selects[0] + ")"
	}
	// MySQL runs a bare UNION anew for each row; one in FROM, once.
	return key + " IN (SELECT * FROM (" + strings.Join(selects, " UNION ALL ") + ") AS " + w.newAlias() + ")"
}

// granted returns queries for the keys on which n's grant is held, in the form of
// keyColumns. A stored key counts only in the one spelling that a check would look
// for: "007" is not 7.
func (w *Writer) granted(n *plan.Node) []string {
	c, grants := w.key(), " "+w.grants(n)
	switch key, converts := w.dialect.AsColumn(objectKey, c); {
	case isWhole(c.Kind):
		key = w.dialect.AsInteger(objectKey, c)
		if !w.dialect.Traits().ReadsOneSpelling {
			grants += " AND " + w.dialect.SpellsInteger(objectKey, key)
		}
		return []string{selectKeys(key, "") + grants}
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
