package ldap

import (
	"bytes"
	"encoding/hex"
	"fmt"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/regent-auth/regent/authn"
)

// identity describes a person, given which of the configured groups they are in.
func (c Config) identity(entry *goldap.Entry, member map[string]bool) (authn.Identity, error) {
	subject, err := subjectOf(entry, c.Attributes.ID)
	if err != nil {
		return authn.Identity{}, err
	}
	always := authn.Attributes{
		FirstName: new(entry.GetEqualFoldAttributeValue(c.Attributes.FirstName)),
		LastName:  new(entry.GetEqualFoldAttributeValue(c.Attributes.LastName)),
		Email:     new(entry.GetEqualFoldAttributeValue(c.Attributes.Email)),
		Groups:    make(map[string]bool, len(c.Groups)),
	}
	if username := entry.GetEqualFoldAttributeValue(c.Attributes.Username); username != "" {
		always.Username = &username
	}
	if c.StaffGroup != "" {
		always.IsStaff = new(member[c.StaffGroup])
	}
	if c.SuperuserGroup != "" {
		always.IsSuperuser = new(member[c.SuperuserGroup])
	}
	// Several directory groups may lead to one of ours.
	for dn, name := range c.Groups {
		always.Groups[name] = always.Groups[name] || member[dn]
	}
	return authn.Identity{Subject: subject, Always: always}, nil
}

// subjectOf returns the entry's identifier, in hex unless it is printable ASCII.
func subjectOf(entry *goldap.Entry, attribute string) (string, error) {
	values := entry.GetEqualFoldRawAttributeValues(attribute)
	if len(values) != 1 || len(values[0]) == 0 {
		return "", fmt.Errorf("%q has no single %s; set Attributes.ID to an attribute that identifies an entry permanently", entry.DN, attribute)
	}
	if bytes.ContainsFunc(values[0], func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "0x" + hex.EncodeToString(values[0]), nil
	}
	return string(values[0]), nil
}
