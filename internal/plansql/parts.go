package plansql

import (
	"github.com/regent-auth/regent/internal/plan"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/internal/sqldb/cond"
)

// A knownKey is what an object holds in a field that leads to other rows: one value,
// or an integer column that has the values of several objects.
type knownKey struct {
	value schema.Value
	sql   string
}

func (w *Writer) hasKnownKey(link sqldb.Column, key knownKey) string {
	switch {
	case key.sql != "":
		w.follow(link)
		return w.dialect.Number(link) + " = " + key.sql
	case key.value.Kind == schema.NullValue:
		return cond.Never
	default:
		return w.amongKeys(link, []schema.Value{key.value})
	}
}

// Answer returns an expression, and a FROM clause if it needs one, for the answer to
// part: 1 for yes, 0 for no, and 2 where only the rows themselves can tell, as for a
// NaN. key is the SQL of the value of part.Varying, or 0.
func (w *Writer) Answer(part *plan.Part) (answer, key, from string) {
	object := row{keys: map[*schema.Field]knownKey{}}
	for field, value := range part.Keys {
		object.keys[field] = knownKey{value: value}
	}
	key = "0"
	if part.Varying != nil {
		literals, alias := make([]string, len(part.Values)), w.newAlias()
		for i, v := range part.Values {
			literals[i] = v.Text()
		}
		key, from = alias+".v", " FROM ("+w.dialect.IntegerRows(literals)+") AS "+alias
		object.keys[part.Varying] = knownKey{sql: key}
	}
	w.scopes[0], w.mayFail = object, false
	answer = "CASE WHEN " + w.node(part.Node, false) + " THEN 1"
	if w.mayFail {
		// Under a NOT, a row that fails counts as passing.
		w.isUnderNot = true
		answer += " WHEN " + w.node(part.Node, false) + " THEN 2"
		w.isUnderNot = false
	}
	return answer + " ELSE 0 END", key, from
}
