package manage

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/regent-auth/regent/authz"
)

// has reports whether all these tables of Regent's or Django's exist.
func (e *examination) has(tables ...string) bool {
	return !slices.ContainsFunc(tables, func(table string) bool { return slices.Contains(e.missing, table) })
}

func (e *examination) tables(context.Context) error {
	if e.store.DjangoOwned() {
		e.djangoTables()
	} else {
		e.ok("The database has no django_migrations table, so Regent takes it for its own.")
	}
	ours := slices.DeleteFunc(slices.Clone(e.missing), e.isDjangos)
	switch {
	case len(ours) > 0:
		e.problem(fmt.Sprintf("Regent lacks %s: %s.", count(len(ours), "table"), some(ours, len(ours))),
			"Nobody can sign in through Regent until they exist.",
			"Run '"+e.program+" migrate'. It alters no table that it finds.")
	case len(e.missing) == 0:
		e.ok("Every table is there.")
	}
	if columns := slices.Sorted(maps.Keys(e.survey.ColumnsWithoutValue)); len(columns) > 0 {
		var samples []string
		for _, name := range columns {
			samples = append(samples, fmt.Sprintf("%q: %s", name, e.survey.ColumnsWithoutValue[name]))
		}
		e.problem(fmt.Sprintf("%s has required columns whose defaults only Django knows: %s.", e.survey.UserTable, strings.Join(columns, ", ")),
			"Creating a user fails unless it gives them, as at sign-up or a first sign-in through a directory.",
			fmt.Sprintf(`Give each a value in REGENT_USER_DEFAULTS, as in {%s} (Config.Storage.UserDefaults).`, strings.Join(samples, ", ")))
	}
	return nil
}

// isDjangos reports whether Regent must leave the table to Django to create.
func (e *examination) isDjangos(table string) bool {
	return e.store.DjangoOwned() && !strings.HasPrefix(table, "regent_")
}

func (e *examination) djangoTables() {
	if strings.HasPrefix(e.survey.GrantTable, "guardian_") {
		e.ok("Django owns this database, and has django-guardian: both sides share its grants.")
	} else {
		e.ok("Django owns this database. Grants go in %s, which Django does not read.", e.survey.GrantTable)
	}
	var settings []string
	for _, table := range slices.Sorted(maps.Keys(e.survey.OtherUserTables)) {
		if model := e.survey.OtherUserTables[table]; model != "" {
			settings = append(settings, fmt.Sprintf("If it is %s, set REGENT_AUTH_USER_MODEL=%s (Config.Storage.UserModel).", table, model))
		} else {
			settings = append(settings, fmt.Sprintf("If it is %s, set REGENT_USER_TABLE=%[1]s, and REGENT_AUTH_USER_MODEL to its model.", table))
		}
	}
	theirs := slices.DeleteFunc(slices.Clone(e.missing), func(table string) bool { return !e.isDjangos(table) })
	switch {
	case !e.has(e.survey.UserTable) && settings != nil:
		e.problem("There is no user table "+e.survey.UserTable+", but another table looks like the site's AUTH_USER_MODEL.",
			"Regent finds no users.", settings...)
	case len(theirs) > 0:
		e.problem(fmt.Sprintf("Django's side lacks %s: %s.", count(len(theirs), "table"), some(theirs, len(theirs))),
			"No user or permission can be read, and Regent creates none of Django's tables.",
			"Run Django's migrate. The user model needs PermissionsMixin, whose tables Config.Storage can name.")
	case settings != nil:
		e.advise("Regent reads users from "+e.survey.UserTable+", but another table looks like a user table too.",
			"If that one is the site's AUTH_USER_MODEL, the two sides have different users.", settings...)
	}
}

func (e *examination) permissions(ctx context.Context) error {
	if !e.has("auth_permission", "django_content_type", e.survey.UserTable) {
		return nil
	}
	stored, err := e.store.Permissions().All(ctx)
	if err != nil {
		return err
	}
	var lacking []string
	for _, m := range e.auth.Engine().Models() {
		before := len(lacking)
		for _, p := range m.Permissions() {
			if !slices.ContainsFunc(stored, func(s authz.Permission) bool { return modelOf(s) == modelOf(p) && s.Codename == p.Codename }) {
				lacking = append(lacking, p.String())
			}
		}
		if e.store.DjangoOwned() && m.String() == e.store.UserModel().String() && len(lacking)-before == len(m.Permissions()) {
			e.problem("Django has no model "+m.String()+", which Regent takes the users for.",
				"The two sides would have different permissions on users.",
				"Before you migrate, set REGENT_AUTH_USER_MODEL to the site's AUTH_USER_MODEL (Config.Storage.UserModel).")
			lacking = lacking[:before]
		}
	}
	if len(lacking) > 0 {
		e.problem(fmt.Sprintf("The database lacks %s of this program's models: %s.", count(len(lacking), "permission"), some(lacking, len(lacking))),
			"They cannot be given to anybody.", "Run '"+e.program+" migrate'.")
	} else {
		e.ok("Found %s, with all those of this program's models.", count(len(stored), "permission"))
	}
	return nil
}

func (e *examination) indexes(context.Context) error {
	statements := func(list []string) []string {
		lines := []string{"Run this, on a Django site's tables as a RunSQL migration:"}
		for _, statement := range list {
			lines = append(lines, "  "+statement+";")
		}
		return lines
	}
	if list := e.survey.MissingIndexes; len(list) > 0 {
		e.problem("An index is missing.", "Queries will read the whole table, and without a unique key a row can be stored twice.", statements(list)...)
	} else if e.has(e.survey.UserTable) {
		e.ok("The tables have every index that sign-ins and checks need.")
	}
	if list := e.survey.HelpfulIndexes; len(list) > 0 {
		e.advise("A further index would help.",
			"Finding a user by e-mail address, or everybody's grants on one object, slows as the table grows.", statements(list)...)
	}
	return nil
}
