package store

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
)

// AuthModels returns the models of users and of groups, whose objects are
// *authn.User and *Group. Rules read a user's columns, the relation groups and,
// if c has a Profile, the relation profile. The root package registers both itself.
func (c Config) AuthModels() (user, group authz.Model) {
	users := userRecord()
	if def := definition(c.Profile); def.Field("user_id") != nil {
		users.AddRelation(&schema.Relation{Name: "profile", Target: def.Record, From: users.Key, To: def.Field("user_id")}, nil)
	}
	app, name := c.userModel()
	return authz.Model(schema.Model{App: app, Name: name, Record: users}.Handle()), ModelOf[Group]("auth")
}

// userRecord describes authn.User, wherever the user table is.
func userRecord() *schema.Record {
	groups := definition(ModelOf[Group]("auth")).Record
	users := schema.Plain(reflect.TypeFor[authn.User]())
	users.Table = schema.UserTable
	type membership struct{ UserID, GroupID int64 }
	junction := schema.Plain(reflect.TypeFor[membership]())
	users.AddRelation(&schema.Relation{
		Name: "groups", Target: groups, Many: true, From: users.Key, To: groups.Key,
		Junction: &schema.Junction{Table: objects.MembershipTable, From: junction.Field("user_id"), To: junction.Field("group_id")},
	}, nil)
	return users
}

// userModel returns the user model's content type, in which Django keeps the
// app label's case and lowers the model's.
func (c Config) userModel() (app, name string) {
	app, name, _ = strings.Cut(cmp.Or(c.UserModel, "auth.user"), ".")
	return app, strings.ToLower(name)
}

// UserModel returns the model of users: auth.user, unless [Config.UserModel]
// names another.
func (s *Store) UserModel() authz.Model { return s.userModel }

func (c Config) registeredUserModel() authz.Model {
	own, _ := c.AuthModels()
	if i := slices.IndexFunc(c.Models, func(m authz.Model) bool { return m.String() == own.String() }); i >= 0 {
		return c.Models[i]
	}
	return own
}
