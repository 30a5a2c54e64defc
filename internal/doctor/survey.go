// Package doctor surveys a database for the doctor command, which prints the results.
package doctor

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/migrate"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// A Survey is what the doctor command reads of a database, beyond what the
// store tells. It has nothing of a table that is missing.
type Survey struct {
	// UserTable, SessionTable and GrantTable are those in use, or to be created.
	UserTable, SessionTable, GrantTable string
	// OtherUserTables have the columns of Django's AbstractBaseUser. Each maps to
	// the model that it is named after, such as "accounts.member", or to "".
	OtherUserTables map[string]string
	// ColumnsWithoutValue maps each extra user column that keeps a user from being
	// created to a value that suits it, in JSON.
	ColumnsWithoutValue map[string]string
	// DirectGrantTables are guardian's tables for one model each, which Regent does not read.
	DirectGrantTables []string
	// Grants counts the grants on the objects of each model, and Orphans those
	// whose object is gone. Orphans lacks a model whose table could not be read:
	// that of its Go type, or else the one that Django would name after it.
	Grants, Orphans map[string]int64
	// MissingIndexes has a CREATE INDEX statement for each index or unique key that
	// Regent relies on, and HelpfulIndexes for each that would only speed up a rare query.
	MissingIndexes, HelpfulIndexes []string
	// WrongEscaping has the server's settings under which Bun's escaping is wrong.
	WrongEscaping []sqldb.EscapingSample
}

type surveyor struct {
	db      *sqldb.DB
	layout  *migrate.Layout
	objects *objects.Tables
}

// Examine reads the catalogue, and counts grants. It writes nothing. required names
// the extra columns of the user table that have no default.
func Examine(ctx context.Context, db *sqldb.DB, l *migrate.Layout, tables *objects.Tables, required []string) (Survey, error) {
	survey := Survey{
		UserTable: l.Users, SessionTable: l.Sessions, GrantTable: l.UserGrants,
		ColumnsWithoutValue: map[string]string{},
		OtherUserTables:     map[string]string{}, Grants: map[string]int64{}, Orphans: map[string]int64{},
	}
	for _, name := range required {
		if !l.UserColumns[name].IsText() {
			survey.ColumnsWithoutValue[name] = sampleValue(l.UserColumns[name])
		}
	}
	s := surveyor{db, l, tables}
	for _, look := range []func(context.Context, *Survey) error{s.surveyTables, s.surveyGrants, s.surveyIndexes, s.surveyEscaping} {
		if err := look(ctx, &survey); err != nil {
			return Survey{}, err
		}
	}
	return survey, nil
}

var (
	plainName  = regexp.MustCompile(`^\w{1,64}$`)
	numberType = regexp.MustCompile(`^(?:\w*int|integer|decimal|numeric|real|double|float)\b`)
)

// sampleValue returns, in JSON, a value that suits the column's type.
func sampleValue(c sqldb.ColumnInfo) string {
	switch kind := c.Type; {
	case c.IsInstant(), kind == "date":
		return `"now"`
	case strings.HasPrefix(kind, "time"):
		return `"00:00:00"`
	case strings.HasPrefix(kind, "bool"), kind == "tinyint(1)":
		return "false"
	case strings.HasPrefix(kind, "json"), strings.HasSuffix(kind, "[]"):
		return `"{}"`
	case numberType.MatchString(kind):
		return "0"
	}
	return `"VALUE"`
}

// surveyEscaping sends each sample as Bun would for the application.
func (s surveyor) surveyEscaping(ctx context.Context, survey *Survey) error {
	for _, sample := range s.db.Traits().EscapingSamples {
		var got sql.NullString
		if err := s.db.Conn(ctx).QueryRowContext(ctx, "SELECT ?", sample.Text).Scan(&got); err != nil {
			return s.db.Failed(err)
		}
		if !got.Valid || got.String != sample.Text {
			survey.WrongEscaping = append(survey.WrongEscaping, sample)
		}
	}
	return nil
}

func (s surveyor) surveyTables(ctx context.Context, survey *Survey) error {
	l := s.layout
	modelOf := map[string]string{}
	if l.Tables["django_content_type"] {
		types, err := sqldb.Collect(ctx, s.db, func(t *[2]string) []any { return []any{&t[0], &t[1]} }, "SELECT app_label, model FROM django_content_type")
		if err != nil {
			return err
		}
		for _, t := range types {
			modelOf[t[0]+"_"+t[1]] = t[0] + "." + t[1]
		}
	}
	for _, table := range slices.Sorted(maps.Keys(l.Tables)) {
		if table == l.Users || strings.HasPrefix(table, "regent_") || !plainName.MatchString(table) {
			continue
		}
		columns, err := s.db.Columns(ctx, table)
		if err != nil {
			return err
		}
		has := func(name string) bool { return columns[name].Name != "" }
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

func (s surveyor) surveyGrants(ctx context.Context, survey *Survey) error {
	type row struct {
		app, model string
		grants     int64
	}
	l := s.layout
	if !l.Tables[l.UserGrants] || !l.Tables[l.GroupGrants] || !l.Tables["django_content_type"] {
		return nil
	}
	for _, table := range []string{l.UserGrants, l.GroupGrants} {
		rows, err := sqldb.Collect(ctx, s.db, func(r *row) []any { return []any{&r.app, &r.model, &r.grants} },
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
			survey.Orphans[model], err = s.objects.CountOrphans(ctx, def)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readableModel returns nil if the model has no table whose keys grants can name.
func (s surveyor) readableModel(ctx context.Context, model string) (*schema.Model, error) {
	l := s.layout
	for _, def := range s.objects.Models {
		if def.App+"."+def.Name == model && def.Table != "" {
			if !l.Tables[def.Table] && (!objects.IsUserModel(def) || !l.Tables[l.Users]) {
				return nil, nil
			}
			return def, nil
		}
	}
	def, err := s.objects.Bare(model, strings.Replace(model, ".", "_", 1)).Describe(ctx)
	if errors.Is(err, authn.ErrNotFound) || errors.Is(err, objects.ErrUnsuitableKey) {
		return nil, nil
	}
	return def, err
}
