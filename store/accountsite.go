package store

import "github.com/regent-auth/regent/internal/account"

// AccountSite says which tables and models hold accounts.
func (in internals) AccountSite() account.Site {
	c := in.s.config
	site := account.Site{
		User: definition(in.s.userModel).Record, UsernameColumn: c.UsernameColumn,
		UserTables: []string{userTable, c.UserTable}, MembershipTables: []string{membershipTable, c.UserGroupsTable},
	}
	if profile := definition(c.Profile); profile.Err == nil {
		site.Profile = profile.Record
	}
	return site
}
