package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/schema"
)

// Survey reads the catalogue, and counts grants. It writes nothing.
func (in internals) Survey(ctx context.Context) (hidden.Survey, error) {
	s := in.s
	l := s.layout()
	survey := hidden.Survey{
		UserTable: l.users, SessionTable: l.sessions, GrantTable: l.userGrants,
		ColumnsWithoutValue: map[string]string{},
		OtherUserTables:     map[string]string{}, Grants: map[string]int64{}, Orphans: map[string]int64{},
	}
	for _, name := range s.accounts().RequiredColumns() {
		if !l.userColumns[name].isText() {
			survey.ColumnsWithoutValue[name] = l.userColumns[name].sample()
		}
	}
	for _, look := range []func(context.Context, *hidden.Survey) error{s.surveyTables, s.surveyGrants, s.surveyIndexes} {
		if err := look(ctx, &survey); err != nil {
			return hidden.Survey{}, err
		}
	}
	return survey, nil
}

func (s *Store) surveyTables(ctx context.Context, survey *hidden.Survey) error {
	l := s.layout()
	modelOf := map[string]string{}
	if l.tables["django_content_type"] {
		types, err := collect(ctx, s, func(t *[2]string) []any { return []any{&t[0], &t[1]} }, "SELECT app_label, model FROM django_content_type")
		if err != nil {
			return err
		}
		for _, t := range types {
			modelOf[t[0]+"_"+t[1]] = t[0] + "." + t[1]
		}
	}
	for _, table := range slices.Sorted(maps.Keys(l.tables)) {
		if table == l.users || strings.HasPrefix(table, "regent_") || !plainName.MatchString(table) {
			continue
		}
		columns, err := s.catalogue(ctx, table)
		if err != nil {
			return err
		}
		has := func(name string) bool { return columns[name].name != "" }
		switch {
		// Audit tables copy the user's columns, and no key of theirs is a user's.
		case has("password") && has("last_login") && !has("history_id"):
			survey.OtherUserTables[table] = modelOf[table]
		case has("content_object_id") && has("permission_id"):
			survey.DirectGrantTables = append(survey.DirectGrantTables, table)
		}
	}
	return nil
}

func (s *Store) surveyGrants(ctx context.Context, survey *hidden.Survey) error {
	type row struct {
		app, model string
		grants     int64
	}
	l := s.layout()
	if !l.tables[l.userGrants] || !l.tables[l.groupGrants] || !l.tables["django_content_type"] {
		return nil
	}
	for _, table := range []string{l.userGrants, l.groupGrants} {
		rows, err := collect(ctx, s, func(r *row) []any { return []any{&r.app, &r.model, &r.grants} },
			"SELECT t.app_label, t.model, g.n FROM django_content_type t JOIN (SELECT content_type_id, COUNT(*) AS n FROM "+
				table+" GROUP BY content_type_id) g ON g.content_type_id = t.id")
		if err != nil {
			return err
		}
		for _, r := range rows {
			survey.Grants[r.app+"."+r.model] += r.grants
		}
	}
	for model := range survey.Grants {
		def, err := s.readableModel(ctx, model)
		if err == nil && def != nil {
			survey.Orphans[model], err = s.Grants().eachOrphan(ctx, []*schema.Model{def}, countGrants)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readableModel returns nil if the model has no table whose keys grants can name.
func (s *Store) readableModel(ctx context.Context, model string) (*schema.Model, error) {
	l := s.layout()
	for _, m := range s.config.Models {
		if def := definition(m); m.String() == model && def.Table != "" {
			if !l.tables[def.Table] && (!isUserModel(def) || !l.tables[l.users]) {
				return nil, nil
			}
			return def, nil
		}
	}
	def, err := hidden.Of(s).Table(model, strings.Replace(model, ".", "_", 1)).describe(ctx)
	if errors.Is(err, authn.ErrNotFound) || errors.Is(err, errUnsuitableKey) {
		return nil, nil
	}
	return def, err
}

// Newest visits the n unexpired sessions that end last.
func (ss sessions) Newest(ctx context.Context, n int, visit func(data string, expires time.Time)) error {
	type row struct {
		data    string
		expires time.Time
	}
	rows, err := collect(ctx, ss.s, func(r *row) []any { return []any{&r.data, ss.s.timeInto(&r.expires)} },
		"SELECT session_data, expire_date FROM {sessions} WHERE expire_date > ? ORDER BY expire_date DESC LIMIT ?",
		ss.s.timeArg(ss.s.now()), min(max(n, 0), maxPageSize))
	for _, r := range rows {
		visit(r.data, r.expires)
	}
	return err
}
