package store

import (
	"reflect"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/schema"
)

// These stand for tables whose names only a layout knows.
const (
	userTable       = "{users}"
	membershipTable = "{user_groups}"
)

// AuthModels returns the models auth.user and auth.group, whose objects are
// *authn.User and *Group. Rules read a user's columns, the relation groups and,
// unless profile is the zero Model, the relation profile. The root package
// registers both itself.
func AuthModels(profile authz.Model) []authz.Model {
	group := ModelOf[Group]("auth")
	groups := definition(group).Record

	user := schema.Plain(reflect.TypeFor[authn.User]())
	user.Table = userTable
	type membership struct{ UserID, GroupID int64 }
	junction := schema.Plain(reflect.TypeFor[membership]())
	user.AddRelation(&schema.Relation{
		Name: "groups", Target: groups, Many: true, From: user.Key, To: groups.Key,
		Junction: &schema.Junction{Table: membershipTable, From: junction.Field("user_id"), To: junction.Field("group_id")},
	}, nil)
	if def := definition(profile); def.Field("user_id") != nil {
		user.AddRelation(&schema.Relation{Name: "profile", Target: def.Record, From: user.Key, To: def.Field("user_id")}, nil)
	}
	return []authz.Model{authz.Model(schema.Model{App: "auth", Record: user}.Handle()), group}
}
