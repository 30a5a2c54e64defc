package migrate

import "strings"

// UserFields are the columns of Django's own user model, and the fields of authn.User.
var UserFields = []string{
	"id", "username", "first_name", "last_name", "email", "password",
	"is_active", "is_staff", "is_superuser", "last_login", "date_joined",
}

// UserSelection returns all of UserFields as SQL.
func (l *Layout) UserSelection(alias string) string {
	columns := make([]string, len(UserFields))
	for i, field := range UserFields {
		columns[i] = l.UserField(alias, field)
	}
	return strings.Join(columns, ", ")
}

// UserField returns one of UserFields as SQL. A custom user model may lack the
// column, and then has the value that Django's base class gives it.
func (l *Layout) UserField(alias, field string) string {
	if field == "username" {
		return alias + "." + l.db.Quote(l.UsernameColumn)
	}
	if _, ok := l.UserColumns[field]; ok {
		return alias + "." + field
	}
	switch field {
	case "is_active":
		return "TRUE"
	case "is_staff", "is_superuser":
		return "FALSE"
	default:
		return "NULL"
	}
}

// HasUserColumn reports whether a field of authn.User is the column of that name.
func (l *Layout) HasUserColumn(field string) bool {
	_, ok := l.UserColumns[field]
	return ok && (field != "username" || l.UsernameColumn == field)
}
