package store

import (
	"context"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// Objects reads the rows of any Bun model, for tools that know a model only at
// run time. Each object is a pointer to the model's struct, without its relations.
type Objects struct{ s *Store }

// Objects returns the store's view of the application's tables.
func (s *Store) Objects() Objects { return Objects{s} }

// Get returns the object with a key as [authz.Model.Key] gives it. A UUID may
// lack its hyphens; any other key matches only itself.
func (obs Objects) Get(ctx context.Context, m authz.Model, key string) (any, error) {
	def, err := objects.TableModel(m)
	if err != nil {
		return nil, err
	}
	if want, ok := objects.CanonicalKey(def, key); ok {
		found, err := obs.List(ctx, m, Listing{Narrow: func(q *bun.SelectQuery) (*bun.SelectQuery, error) {
			where, err := obs.s.objects.HasKey(ctx, def, obs.alias(def), objects.KeyValues(def, want))
			return q.Where("?", obs.s.db.SafeArg(where)), err
		}})
		if err != nil {
			return nil, err
		}
		for _, obj := range found {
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
	def, err := objects.TableModel(m)
	if err != nil {
		return nil, err
	}
	var found []any
	if objects.IsUserModel(def) {
		users, err := obs.s.Users().List(ctx, UserQuery{Listing: listing})
		for _, u := range users {
			found = append(found, u)
		}
		return found, err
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
		return nil, obs.s.db.Failed(err)
	}
	for _, row := range rows.Elem().Seq2() {
		found = append(found, row.Interface())
	}
	return found, nil
}

// Count returns the number of objects on all the listing's pages.
func (obs Objects) Count(ctx context.Context, m authz.Model, listing Listing) (int, error) {
	def, err := objects.TableModel(m)
	if err != nil {
		return 0, err
	}
	if objects.IsUserModel(def) {
		return obs.s.Users().Count(ctx, UserQuery{Listing: listing})
	}
	q, err := obs.selectObjects(ctx, def, reflect.New(def.Type).Interface(), listing)
	if err != nil {
		return 0, err
	}
	return obs.s.count(ctx, q)
}

func (obs Objects) alias(def *schema.Model) string {
	return string(obs.s.db.Pool.Table(def.Type).SQLAlias)
}

func (obs Objects) column(def *schema.Model, f *schema.Field) string {
	return obs.alias(def) + "." + obs.s.db.Quote(f.Name)
}

func (obs Objects) selectObjects(ctx context.Context, def *schema.Model, model any, listing Listing) (*bun.SelectQuery, error) {
	var searched []string
	for _, f := range def.Fields {
		if f.Visible() && f.Kind == schema.String {
			searched = append(searched, obs.s.db.Searchable(obs.column(def, f)))
		}
	}
	var byKey []sqldb.Fragment
	if keys := objects.KeyValues(def, strings.TrimSpace(listing.Search)); listing.Search != "" && keys != nil {
		where, err := obs.s.objects.HasKey(ctx, def, obs.alias(def), keys)
		if err != nil {
			return nil, err
		}
		byKey = append(byKey, bun.SafeQuery("?", where))
	}
	return obs.s.narrow(obs.s.db.Conn(ctx).NewSelect().Model(model), listing, searched, byKey...)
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
	if id, _ := strconv.ParseInt(t.key, 10, 64); objects.IsUserModel(t.def) {
		return s.Users().Delete(ctx, id)
	} else if t.def.Type == reflect.TypeFor[Group]() {
		return s.Groups().Delete(ctx, id)
	}
	err = s.db.Atomically(ctx, func(ctx context.Context) error {
		key, _ := t.def.Key.Kind.ParseKey(t.key)
		where, err := s.objects.HasKey(ctx, t.def, "", []schema.Value{key})
		if err != nil {
			return err
		}
		result, err := s.db.Conn(ctx).NewDelete().Model(obj).Where("?", s.db.SafeArg(where)).Exec(ctx)
		if err != nil {
			return obs.s.db.Failed(err)
		}
		if n, err := result.RowsAffected(); err == nil && n == 0 {
			return notFound("%v does not exist", t)
		}
		return s.Grants().clear(ctx, t)
	})
	return s.db.Deleted(ctx, t, err)
}
