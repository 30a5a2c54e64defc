package store

import (
	"github.com/regent-auth/regent/internal/account"
	"github.com/regent-auth/regent/internal/objects"
	"github.com/regent-auth/regent/internal/schema"
)

// AccountSite says which tables and models hold accounts.
func (us accounts) AccountSite() account.Site {
	c := us.s.config
	site := account.Site{
		User: definition(us.s.userModel).Record, UsernameColumn: c.UsernameColumn,
		UserTables: []string{schema.UserTable, c.UserTable}, MembershipTables: []string{objects.MembershipTable, c.UserGroupsTable},
	}
	if profile := definition(c.Profile); profile.Err == nil {
		site.Profile = profile.Record
	}
	return site
}
