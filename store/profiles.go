package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/internal/sqldb"
)

// maxLongText bounds the text for a column that has no length.
const maxLongText = 1 << 20

var errNoProfileModel = errors.New("regent: the store has no profile model; set Config.Users.Profile")

func (c Config) hasProfile() bool { return c.Profile != authz.Model{} }

func (c Config) validateProfile() error {
	if !c.hasProfile() {
		return nil
	}
	if err := validateModels([]authz.Model{c.Profile}); err != nil {
		return err
	}
	def := definition(c.Profile)
	if f := def.Field("user_id"); def.Table == "" || f == nil || f.Kind != schema.Int && f.Kind != schema.Uint {
		return fmt.Errorf("regent: the profile %v must come from store.ModelOf and have the integer column user_id", c.Profile)
	}
	return nil
}

// CreateProfile stores a user's row of [Config.Profile]. values gives columns as
// typed; the others have their defaults.
func (us accounts) CreateProfile(ctx context.Context, userID int64, values map[string]string) error {
	s := us.s
	if !s.config.hasProfile() {
		return errNoProfileModel
	}
	def := definition(s.config.Profile)
	row, columns := reflect.New(def.Type), s.db.Pool.Table(def.Type).FieldMap
	if err := s.fillProfile(row.Elem(), values); err != nil {
		return err
	}
	if err := columns["user_id"].ScanValue(row.Elem(), userID); err != nil {
		return fmt.Errorf("regent: the profile's user_id: %w", err)
	}
	q := s.db.Conn(ctx).NewInsert().Model(row.Interface())
	sqldb.SafeColumns(s.db, row.Elem(), q.Value)
	_, err := q.Exec(ctx)
	return s.db.Failed(err)
}

// fillProfile sets columns of row, a new profile, from their text.
func (s *Store) fillProfile(row reflect.Value, values map[string]string) error {
	columns := s.db.Pool.Table(row.Type()).FieldMap
	for name, text := range values {
		column := columns[name]
		if column == nil || column.IsPK || name == "user_id" {
			return invalid(name, "it is not a column of the profile that can be set")
		}
		if err := checkText(name, text, maxLongText); err != nil {
			return err
		}
		if text == "" {
			continue
		}
		if err := column.ScanValue(row, text); err != nil {
			return parseError(name, column.IndirectType, err)
		}
	}
	return nil
}

// Profiles returns the users' rows of [Config.Profile] by user ID, each a pointer
// to the model's struct. A user who has none is left out.
func (us accounts) Profiles(ctx context.Context, userIDs ...int64) (map[int64]any, error) {
	s := us.s
	if !s.config.hasProfile() {
		return nil, errNoProfileModel
	}
	profiles := make(map[int64]any, len(userIDs))
	if len(userIDs) == 0 {
		return profiles, nil
	}
	def := definition(s.config.Profile)
	rows := reflect.New(reflect.SliceOf(def.Pointer))
	if err := s.db.Conn(ctx).NewSelect().Model(rows.Interface()).Where("?TableAlias.user_id IN (?)", bun.List(userIDs)).Scan(ctx); err != nil {
		return nil, s.db.Failed(err)
	}
	for _, row := range rows.Elem().Seq2() {
		id := int64(def.Field("user_id").Read(def.Row(row.Interface())).Lo) //nolint:gosec // it equals one of userIDs
		if profiles[id] != nil {
			return nil, fmt.Errorf("regent: user %d has several rows in %s; make user_id unique", id, def.Table)
		}
		profiles[id] = row.Interface()
	}
	return profiles, nil
}

// SetProfile stores columns of a user's profile as typed, and creates the row if
// it is missing. An empty text is NULL or the zero value.
func (us accounts) SetProfile(ctx context.Context, userID int64, values map[string]string) error {
	s := us.s
	profiles, err := us.Profiles(ctx, userID)
	if err != nil || len(values) == 0 {
		return err
	}
	if profiles[userID] == nil {
		return us.CreateProfile(ctx, userID, values)
	}
	row := reflect.New(definition(s.config.Profile).Type)
	if err := s.fillProfile(row.Elem(), values); err != nil {
		return err
	}
	columns := slices.Sorted(maps.Keys(values))
	q := s.db.Conn(ctx).NewUpdate().Model(row.Interface()).Column(columns...).Where("user_id = ?", userID)
	sqldb.SafeColumns(s.db, row.Elem(), q.Value)
	_, err = q.Exec(ctx)
	if s.db.Is(err, sqldb.Duplicate) {
		return invalid("profile", "another user's profile has a value that must be unique")
	}
	return s.db.Failed(err)
}
