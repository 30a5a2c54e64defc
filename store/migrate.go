package store

import (
	"context"
	"errors"
	"slices"

	"github.com/regent-auth/regent/authz"
)

// Migrate creates the missing tables, and the content types and permissions of
// [Config.Models] and of any further models. It is safe to repeat, to interrupt
// and to run from two instances at once. It never alters a table of Django's or
// the application's, and where Django owns the database it creates only
// regent_* tables.
func (s *Store) Migrate(ctx context.Context, models ...authz.Model) error {
	if s.db.IsInTx(ctx) {
		return errors.New("regent: Migrate cannot join a transaction, since MySQL would commit it")
	}
	if err := validateModels(models); err != nil {
		return err
	}
	var permissions []authz.Permission
	for _, m := range slices.Concat(s.config.Models, models) {
		permissions = append(permissions, m.Permissions()...)
	}
	if err := checkPermissions(permissions); err != nil {
		return err
	}
	return s.schema.Migrate(ctx, func(ctx context.Context) error { return s.Permissions().Create(ctx, permissions...) })
}

// MissingTables names the tables that the store needs and the database lacks.
func (s *Store) MissingTables(ctx context.Context) ([]string, error) {
	return s.schema.MissingTables(ctx)
}
