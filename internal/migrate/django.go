package migrate

import "slices"

const (
	guardianUserGrants  = "guardian_userobjectpermission"
	guardianGroupGrants = "guardian_groupobjectpermission"
	regentUserGrants    = "regent_userobjectpermission"
	regentGroupGrants   = "regent_groupobjectpermission"
)

// The lengths of Django's columns, in characters.
const (
	MaxName       = 150
	MaxEmail      = 254
	MaxPassword   = 128
	MaxLabel      = 100 // an app label, a model's name or a codename
	MaxPermission = 255
	MaxObjectKey  = 255
	MaxSessionKey = 40
)

// authTables are those of Django's auth and contenttypes apps, each after the
// ones that it refers to.
func (l *Layout) authTables() []Table {
	username := l.UsernameColumn
	users := Table{Name: l.Users, Unique: [][]string{{username}}, caseless: []string{"email"}, columns: []column{
		{"id", smallSerial}, {"password", varchar(MaxPassword)}, {"last_login", timestamp.orNull()}, {"is_superuser", boolean},
		{"first_name", varchar(MaxName)}, {"last_name", varchar(MaxName)}, {"email", varchar(MaxEmail)},
		{"is_staff", boolean}, {"is_active", boolean}, {"date_joined", timestamp},
	}}
	if username != "email" {
		users.columns = slices.Insert(users.columns, 4, column{username, varchar(MaxName)})
		users.caseless = append(users.caseless, username)
	}
	group, permission := column{"group_id", keyOf("auth_group")}, column{"permission_id", keyOf("auth_permission")}
	return []Table{
		{
			Name: "django_content_type", Unique: [][]string{{"app_label", "model"}},
			columns: []column{{"id", smallSerial}, {"app_label", varchar(MaxLabel)}, {"model", varchar(MaxLabel)}},
		},
		{
			Name: "auth_permission", Unique: [][]string{{"content_type_id", "codename"}},
			columns: []column{
				{"id", smallSerial}, {"name", varchar(MaxPermission)},
				{"content_type_id", keyOf("django_content_type")}, {"codename", varchar(MaxLabel)},
			},
		},
		{Name: "auth_group", Unique: [][]string{{"name"}}, columns: []column{{"id", smallSerial}, {"name", varchar(MaxName)}}},
		linkTable("auth_group_permissions", group, permission),
		users,
		linkTable(l.UserGroups, column{"user_id", userKey}, group),
		linkTable(l.UserPermissions, column{"user_id", userKey}, permission),
	}
}

// optionalTables are those of the apps that a Django site may lack, under the
// names that the layout chose for them.
func optionalTables(l *Layout) []Table {
	return []Table{
		grantTable(l.UserGrants, column{"user_id", userKey}),
		grantTable(l.GroupGrants, column{"group_id", keyOf("auth_group")}),
		{
			Name: l.Sessions, PrimaryKey: []string{"session_key"}, Indexes: [][]string{{"expire_date"}},
			columns: []column{{"session_key", varchar(MaxSessionKey)}, {"session_data", longText}, {"expire_date", timestamp}},
		},
	}
}

func linkTable(name string, from, to column) Table {
	return Table{Name: name, columns: []column{{"id", serial}, from, to}, Unique: [][]string{{from.name, to.name}}}
}

func grantTable(name string, holder column) Table {
	return Table{
		Name: name,
		columns: []column{
			{"id", serial}, {"object_pk", varchar(MaxObjectKey)},
			{"content_type_id", keyOf("django_content_type")}, {"permission_id", keyOf("auth_permission")}, holder,
		},
		Unique: [][]string{{holder.name, "permission_id", "object_pk"}},
		// The second, which guardian has had since 3.1, holds all that a list reads.
		Indexes: [][]string{{"content_type_id", "object_pk"}, {"permission_id", holder.name, "content_type_id", "object_pk"}},
	}
}
