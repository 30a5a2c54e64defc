package store

import (
	"context"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
)

// Objects reads the rows of any Bun model, for tools that know a model only at
// run time. Each object is a pointer to the model's struct, without its relations.
type Objects struct{ s *Store }

// Objects returns the store's view of the application's tables.
func (s *Store) Objects() Objects { return Objects{s} }

func tableModel(m authz.Model) (*schema.Model, error) {
	def := definition(m)
	if def.Table == "" || !def.HasSimpleKey() {
		return nil, fmt.Errorf("regent: the store cannot read the objects of %v: it must come from store.ModelOf, "+
			"and have one integer, string or UUID column as its primary key", m)
	}
	return def, nil
}

// Get returns the object with a key as [authz.Model.Key] gives it. A UUID may
// lack its hyphens; any other key matches only itself.
func (obs Objects) Get(ctx context.Context, m authz.Model, key string) (any, error) {
	def, err := tableModel(m)
	if err != nil {
		return nil, err
	}
	if want, ok := canonicalKey(def, key); ok {
		objects, err := obs.List(ctx, m, Listing{Narrow: func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			where, err := obs.s.hasKey(ctx, def, obs.alias(def), keyValues(def, want))
			return q.Where("?", obs.s.exactArg(where)), err
		}})
		if err != nil {
			return nil, err
		}
		for _, obj := range objects {
			if got, err := m.Key(obj); err == nil && got == want {
				return obj, nil
			}
		}
	}
	return nil, notFound("%v %.255q does not exist", m, key)
}

// List returns one page of objects, by key. Search finds the object with that
// key, and looks in the text columns that rules can read.
func (obs Objects) List(ctx context.Context, m authz.Model, listing Listing) ([]any, error) {
	def, err := tableModel(m)
	if err != nil {
		return nil, err
	}
	var objects []any
	if isUserModel(def) {
		users, err := obs.s.Users().List(ctx, UserQuery{Listing: listing})
		for _, u := range users {
			objects = append(objects, u)
		}
		return objects, err
	}
	rows := reflect.New(reflect.SliceOf(def.Pointer))
	q, err := obs.selectObjects(ctx, def, rows.Interface(), listing)
	if err != nil {
		return nil, err
	}
	if q, err = listing.page(q.OrderExpr(obs.column(def, def.Key))); err != nil {
		return nil, err
	}
	if err := q.Scan(ctx); err != nil {
		return nil, failed(err)
	}
	for _, row := range rows.Elem().Seq2() {
		objects = append(objects, row.Interface())
	}
	return objects, nil
}

// Count returns the number of objects on all the listing's pages.
func (obs Objects) Count(ctx context.Context, m authz.Model, listing Listing) (int, error) {
	def, err := tableModel(m)
	if err != nil {
		return 0, err
	}
	if isUserModel(def) {
		return obs.s.Users().Count(ctx, UserQuery{Listing: listing})
	}
	q, err := obs.selectObjects(ctx, def, reflect.New(def.Type).Interface(), listing)
	if err != nil {
		return 0, err
	}
	return count(ctx, q)
}

func (obs Objects) alias(def *schema.Model) string { return string(obs.s.db.Table(def.Type).SQLAlias) }

func (obs Objects) column(def *schema.Model, f *schema.Field) string {
	return obs.alias(def) + "." + obs.s.quote(f.Name)
}

func (obs Objects) selectObjects(ctx context.Context, def *schema.Model, model any, listing Listing) (*bun.SelectQuery, error) {
	var searched []string
	for _, f := range def.Fields {
		if f.Visible() && f.Kind == schema.String {
			searched = append(searched, obs.s.asText(obs.column(def, f)))
		}
	}
	var byKey []fragment
	if keys := keyValues(def, strings.TrimSpace(listing.Search)); listing.Search != "" && keys != nil {
		where, err := obs.s.hasKey(ctx, def, obs.alias(def), keys)
		if err != nil {
			return nil, err
		}
		byKey = append(byKey, bun.SafeQuery("?", where))
	}
	return obs.s.narrow(obs.s.DB(ctx).NewSelect().Model(model), listing, searched, byKey...)
}

// Delete removes the row of obj, an object of one of [Config.Models], and the
// grants on it, in one transaction: the caller's, if ctx has one. A model with
// a soft-delete column keeps its row as Bun does, and loses its grants too.
func (obs Objects) Delete(ctx context.Context, obj any) error {
	s := obs.s
	t, err := s.targetOf(obj)
	if err != nil {
		return err
	}
	if t.def == nil || t.def.Table == "" || t.def.Row(obj) == nil {
		return fmt.Errorf("%w: only the struct of a Bun model can be deleted; for %v use Grants().Clear", authz.ErrBadObject, t)
	}
	if id, _ := strconv.ParseInt(t.key, 10, 64); isUserModel(t.def) {
		return s.Users().Delete(ctx, id)
	} else if t.def.Type == reflect.TypeFor[Group]() {
		return s.Groups().Delete(ctx, id)
	}
	err = s.atomically(ctx, func(ctx context.Context) error {
		key, _ := t.def.Key.Kind.ParseKey(t.key)
		where, err := s.hasKey(ctx, t.def, "", []schema.Value{key})
		if err != nil {
			return err
		}
		result, err := s.DB(ctx).NewDelete().Model(obj).Where("?", s.exactArg(where)).Exec(ctx)
		if err != nil {
			return failed(err)
		}
		if n, err := result.RowsAffected(); err == nil && n == 0 {
			return notFound("%v does not exist", t)
		}
		return s.Grants().clear(ctx, t)
	})
	return s.deletion(ctx, t, err)
}

// asText lets PostgreSQL search a string field whose column is an enum or a UUID, or
// has a collation that LIKE refuses.
func (s *Store) asText(column string) string {
	if s.dialect == dialect.PG {
		return column + `::text COLLATE "default"`
	}
	return column
}
