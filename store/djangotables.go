package store

import "slices"

const (
	guardianUserGrants  = "guardian_userobjectpermission"
	guardianGroupGrants = "guardian_groupobjectpermission"
	ownUserGrants       = "regent_userobjectpermission"
	ownGroupGrants      = "regent_groupobjectpermission"
)

// The lengths of Django's columns, in characters.
const (
	maxName       = 150
	maxEmail      = 254
	maxPassword   = 128
	maxLabel      = 100 // an app label, a model's name or a codename
	maxPermission = 255
	maxObjectKey  = 255
	maxSessionKey = 40
)

// authTables are those of Django's auth and contenttypes apps, each after the
// ones that it refers to.
func (s *Store) authTables(l *layout) []table {
	username := s.config.UsernameColumn
	users := table{name: l.users, unique: [][]string{{username}}, caseless: []string{"email"}, columns: []column{
		{"id", smallSerial}, {"password", varchar(maxPassword)}, {"last_login", timestamp.orNull()}, {"is_superuser", boolean},
		{"first_name", varchar(maxName)}, {"last_name", varchar(maxName)}, {"email", varchar(maxEmail)},
		{"is_staff", boolean}, {"is_active", boolean}, {"date_joined", timestamp},
	}}
	if username != "email" {
		users.columns = slices.Insert(users.columns, 4, column{username, varchar(maxName)})
		users.caseless = append(users.caseless, username)
	}
	group, permission := column{"group_id", keyOf("auth_group")}, column{"permission_id", keyOf("auth_permission")}
	return []table{
		{
			name: "django_content_type", unique: [][]string{{"app_label", "model"}},
			columns: []column{{"id", smallSerial}, {"app_label", varchar(maxLabel)}, {"model", varchar(maxLabel)}},
		},
		{
			name: "auth_permission", unique: [][]string{{"content_type_id", "codename"}},
			columns: []column{
				{"id", smallSerial}, {"name", varchar(maxPermission)},
				{"content_type_id", keyOf("django_content_type")}, {"codename", varchar(maxLabel)},
			},
		},
		{name: "auth_group", unique: [][]string{{"name"}}, columns: []column{{"id", smallSerial}, {"name", varchar(maxName)}}},
		linkTable("auth_group_permissions", group, permission),
		users,
		linkTable(l.userGroups, column{"user_id", userKey}, group),
		linkTable(l.userPermissions, column{"user_id", userKey}, permission),
	}
}

// optionalTables are those of the apps that a Django site may lack, under the
// names that the layout chose for them.
func optionalTables(l *layout) []table {
	return []table{
		grantTable(l.userGrants, column{"user_id", userKey}),
		grantTable(l.groupGrants, column{"group_id", keyOf("auth_group")}),
		{
			name: l.sessions, primaryKey: []string{"session_key"}, indexes: [][]string{{"expire_date"}},
			columns: []column{{"session_key", varchar(maxSessionKey)}, {"session_data", longText}, {"expire_date", timestamp}},
		},
	}
}

func linkTable(name string, from, to column) table {
	return table{name: name, columns: []column{{"id", serial}, from, to}, unique: [][]string{{from.name, to.name}}}
}

func grantTable(name string, holder column) table {
	return table{
		name: name,
		columns: []column{
			{"id", serial}, {"object_pk", varchar(maxObjectKey)},
			{"content_type_id", keyOf("django_content_type")}, {"permission_id", keyOf("auth_permission")}, holder,
		},
		unique: [][]string{{holder.name, "permission_id", "object_pk"}},
		// The second, which guardian has had since 3.1, holds all that a list reads.
		indexes: [][]string{{"content_type_id", "object_pk"}, {"permission_id", holder.name, "content_type_id", "object_pk"}},
	}
}
