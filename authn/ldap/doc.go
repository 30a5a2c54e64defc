// Package ldap signs people in with their password in an LDAP directory, such as
// OpenLDAP or Active Directory.
//
// [New] makes the backend from a [Config]. At each sign-in it finds the person's
// entry, binds as that entry with the typed password, and copies their names,
// address and groups to their account.
package ldap
