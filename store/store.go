package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/hidden"
	"github.com/regent-auth/regent/internal/schema"
	"github.com/regent-auth/regent/store/internal/sqltext"
)

// Config describes a database. The zero Config suits a new project, and a
// Django site with the default settings.
type Config struct {
	// Models are those whose objects take grants. The default is none.
	Models []authz.Model
	// Profile is a Bun model with one row for each user, by its column user_id.
	// The row is deleted with the user. The default is none.
	Profile authz.Model

	// UserModel is Django's AUTH_USER_MODEL, such as "accounts.Member", whose
	// permissions are then accounts.change_member and so on. The default is "auth.User".
	UserModel string
	// UserTable is its table. The default is Django's name for that, such as
	// "accounts_member". Its key must be the integer column "id".
	UserTable string
	// UserGroupsTable and UserPermissionsTable default to Django's names for
	// them: UserTable with "_groups" or "_user_permissions" after it.
	UserGroupsTable, UserPermissionsTable string
	// UsernameColumn is the column of Django's USERNAME_FIELD, which
	// User.Username then stands for. The default is "username".
	UsernameColumn string
	// UserDefaults gives a new user's values for the table's extra columns, since
	// Django keeps its defaults in Python. Text defaults to "". The default is none.
	// For a date or a time, "now" is the moment at which the user is created.
	UserDefaults map[string]any

	// TimeZone is the TIME_ZONE of a Django site whose USE_TZ is False, and which
	// therefore stores local times. Leave it nil, for UTC, with any other site.
	TimeZone *time.Location

	// UserSaved, if set, runs in the transaction that creates or modifies a user, and
	// its error undoes that. After a deadlock both run again. The writes of a password
	// or a last login alone do not call it. The default is none.
	UserSaved func(ctx context.Context, user *authn.User, created bool) error

	// Now is the clock. The default is [time.Now].
	Now func() time.Time
}

// A Store reads and writes one database. It holds no rows in memory, so any
// number of instances may share the database. It is safe for concurrent use.
type Store struct {
	db       *bun.DB
	dialect  dialect.Name
	literals sqltext.Literals
	config   Config
	found    atomic.Pointer[layout]

	userModel authz.Model
	// checkNames, if set, judges a user's new name and address.
	checkNames func(ctx context.Context, old, user *authn.User) error
	// otherPools says of each weak.Pointer[sql.DB] whether it leads to this database.
	otherPools sync.Map

	findings findings

	filters   atomic.Uint32          // numbers the aliases of filters
	drafts    sync.Map               // the queries that draft is writing
	otherPool atomic.Pointer[sql.DB] // the last pool that Filter found to reach the same database
	hook
}

// Open finds out which tables db has. It writes nothing, and db may be empty. It
// refuses a connection whose character set is not the whole of UTF-8.
func Open(ctx context.Context, db *bun.DB, config Config) (*Store, error) {
	if db == nil {
		return nil, errors.New("regent: the database is nil")
	}
	s := &Store{db: db, dialect: db.Dialect().Name(), config: config.withDefaults()}
	if s.dialect != dialect.SQLite && s.dialect != dialect.MySQL && s.dialect != dialect.PG {
		return nil, fmt.Errorf("regent: the store runs on SQLite, MySQL and PostgreSQL, not %v", s.dialect)
	}
	if err := s.config.validate(); err != nil {
		return nil, err
	}
	s.userModel = s.config.registeredUserModel()
	hidden.Set(s, internals{s})
	s.introduceRelations()
	s.literals.Dialect = s.dialect
	if err := s.findEncoding(ctx); err != nil {
		return nil, err
	}
	l, err := s.inspect(ctx)
	if err != nil {
		return nil, err
	}
	s.found.Store(l)
	return s, nil
}

// DjangoOwned reports whether Django's migrations manage the database.
func (s *Store) DjangoOwned() bool { return s.layout().djangoOwned }

func (s *Store) now() time.Time { return s.config.Now() }

func (c Config) withDefaults() Config {
	c.Models, c.UserDefaults = slices.Clone(c.Models), maps.Clone(c.UserDefaults)
	app, name := c.userModel()
	c.UserTable = cmp.Or(c.UserTable, app+"_"+name)
	c.UserGroupsTable = cmp.Or(c.UserGroupsTable, c.UserTable+"_groups")
	c.UserPermissionsTable = cmp.Or(c.UserPermissionsTable, c.UserTable+"_user_permissions")
	c.UsernameColumn = cmp.Or(c.UsernameColumn, "username")
	c.TimeZone = cmp.Or(c.TimeZone, time.UTC)
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

var plainName = regexp.MustCompile(`^\w{1,64}$`)

func (c Config) validate() error {
	if app, name := c.userModel(); !plainName.MatchString(app) || !plainName.MatchString(name) {
		return fmt.Errorf("regent: the user model %.200q must be named like accounts.Member", c.UserModel)
	}
	for _, name := range []string{c.UserTable, c.UserGroupsTable, c.UserPermissionsTable, c.UsernameColumn} {
		if !plainName.MatchString(name) {
			return fmt.Errorf("regent: %q cannot name a table or column: use up to 64 letters, digits and underscores", name)
		}
	}
	return cmp.Or(validateModels(c.Models), c.validateProfile())
}

func validateModels(models []authz.Model) error {
	for _, m := range models {
		if err := definition(m).Err; err != nil {
			return fmt.Errorf("regent: model %v: %w", m, err)
		}
	}
	return nil
}

func definition(m authz.Model) *schema.Model { return schema.Of(schema.Handle(m)) }
