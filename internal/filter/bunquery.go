package filter

import (
	"errors"
	"reflect"

	"github.com/uptrace/bun"
	bunschema "github.com/uptrace/bun/schema"

	"github.com/regent-auth/regent/internal/sqldb"
)

// Disable makes q fail with err before anything is sent, and also any SELECT that
// q is a part of. Bun's Err would not: it comes too late in the function of a
// Relation, and Bun writes the error of a subquery into the SQL.
func Disable(q *bun.SelectQuery, err error) {
	q.Join("?", sqldb.LateSQL(func(gen bunschema.QueryGen, _ []byte) ([]byte, error) { return nil, abort(gen, err) }))
	failAtEnd(q, err)
}

// abort makes the outermost SELECT that gen is writing fail with err, which it
// returns. The inner ones are left alone, as other goroutines may be writing them.
func abort(gen bunschema.QueryGen, err error) error {
	queries, unknown := queriesBeingWritten(gen)
	if unknown == nil {
		failAtEnd(queries[len(queries)-1], err)
	}
	return err
}

// failAtEnd works even while q is being written: Bun writes the arms of a union
// last, and passes their errors on.
func failAtEnd(q *bun.SelectQuery, err error) { q.Union(q.NewSelect().Err(err)) }

// queriesBeingWritten returns the query that gen is writing, which may be a clone
// of the one that was filtered, and then the queries that it is a part of. Bun
// lists them in gen to resolve ?TableAlias, and has no public way to ask for them.
// These are the only private fields that Regent reads.
func queriesBeingWritten(gen bunschema.QueryGen) ([]*bun.SelectQuery, error) {
	var queries []*bun.SelectQuery
	for node := followField(reflect.ValueOf(gen), "args"); node.IsValid(); node = followField(node, "next") {
		arg := followField(node, "arg")
		if arg.IsValid() && arg.Type() == reflect.TypeFor[*bun.SelectQuery]() {
			queries = append(queries, (*bun.SelectQuery)(arg.UnsafePointer()))
		}
	}
	if queries == nil {
		return nil, errors.New("regent: Filter does not know this version of Bun; use the one in Regent's go.mod")
	}
	return queries, nil
}

// followField returns what a struct's pointer or interface field leads to, or
// else the zero Value.
func followField(v reflect.Value, name string) reflect.Value {
	if v.Kind() != reflect.Struct {
		return reflect.Value{}
	}
	field := v.FieldByName(name)
	if field.Kind() != reflect.Pointer && field.Kind() != reflect.Interface {
		return reflect.Value{}
	}
	return field.Elem()
}

// draftArg is a named argument that gen has while it writes a draft.
const draftArg = "regent_draft"

func isDraft(gen bunschema.QueryGen) bool { return gen.FormatQuery("?"+draftArg) != "?"+draftArg }

// draft returns the SQL of q for Regent to read, with a marker in the place of
// each filter. It writes a clone, since Bun changes a query as it writes it.
func (s *Filters) draft(q *bun.SelectQuery) (string, error) {
	clone := q.Clone()
	// The function of a Relation is given the clone, and may also hold on to q.
	for _, q := range []*bun.SelectQuery{q, clone} {
		s.drafts.Store(q, true)
		defer s.drafts.Delete(q)
	}
	sql, err := clone.AppendQuery(q.DB().QueryGen().WithNamedArg(draftArg, 1), nil)
	return string(sql), err
}

// isInJoinedRelation reports whether the caller is the function of a belongs-to or
// has-one Relation. Bun runs that on the outer query, as it writes the SQL, with
// the relation's table in the place of the model's. If those are one table, this
// shows only when a draft of q runs the function again.
func (s *Filters) isInJoinedRelation(q *bun.SelectQuery) bool {
	if _, ok := s.drafts.Load(q); ok {
		return true
	}
	model, ok := q.GetModel().(bun.TableModel)
	if !ok {
		return false
	}
	alias, _ := q.AppendNamedArg(q.DB().QueryGen(), nil, "TableAlias")
	return q.GetTableName() != model.Table().Name || string(alias) != string(model.Table().SQLAlias)
}
