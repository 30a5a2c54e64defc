package oidc

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/regent-auth/regent/authn"
)

// Claims are what the provider says about a person.
type Claims struct {
	// Subject is the provider's identifier for them.
	Subject string
	// Email is empty unless the provider has verified it.
	Email string
	// Username, FirstName and LastName are often the person's own choice, and so
	// prove nothing.
	Username, FirstName, LastName string
	// Groups are the values of [Config.GroupsClaim].
	Groups []string
	// Raw holds every claim, by name.
	Raw map[string]json.RawMessage
}

type rawClaims map[string]json.RawMessage

// text returns a claim that is a string, else "".
func (r rawClaims) text(name string) string {
	var value string
	if json.Unmarshal(r[name], &value) != nil {
		return ""
	}
	return value
}

// list returns a claim that is a list of strings, or one string.
func (r rawClaims) list(name string) []string {
	if one := r.text(name); one != "" {
		return []string{one}
	}
	var values []string
	if json.Unmarshal(r[name], &values) != nil {
		return nil
	}
	return values
}

// fillFrom adds the claims that r lacks. An address and its verification come
// from one source, so that one source cannot verify the other's address.
func (r rawClaims) fillFrom(more rawClaims) {
	if r.text("email") == "" {
		delete(r, "email")
		delete(r, "email_verified")
	} else {
		delete(more, "email_verified")
	}
	for name, value := range more {
		if _, ok := r[name]; !ok {
			r[name] = value
		}
	}
}

func (r rawClaims) claims(subject, groupsClaim string) Claims {
	c := Claims{
		Subject:   subject,
		Username:  r.text("preferred_username"),
		FirstName: r.text("given_name"),
		LastName:  r.text("family_name"),
		Groups:    r.list(groupsClaim),
		Raw:       r,
	}
	// Some providers send the boolean as a string.
	if string(r["email_verified"]) == "true" || r.text("email_verified") == "true" {
		c.Email = r.text("email")
	}
	return c
}

func (c Config) identity(claims Claims) authn.Identity {
	// A subject is unique only within its issuer. With both, pointing the backend
	// at another provider cannot hand out the old one's accounts.
	subject := c.Issuer + "#" + claims.Subject
	if len(subject) > authn.MaxSubjectLength {
		subject = fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(subject)))
	}
	groups := make(map[string]bool, len(c.Groups))
	for theirs, ours := range c.Groups {
		groups[ours] = groups[ours] || slices.Contains(claims.Groups, theirs)
	}
	return authn.Identity{
		Subject: subject,
		// Only once, or people could rename their account here at will.
		Initial: authn.Attributes{Username: nilIfEmpty(claims.Username)},
		Always: authn.Attributes{
			FirstName: nilIfEmpty(claims.FirstName),
			LastName:  nilIfEmpty(claims.LastName),
			Email:     nilIfEmpty(claims.Email),
			Groups:    groups,
		},
	}
}

func nilIfEmpty(value string) *string {
	if value == "" {
		return nil
	}
	return &value
}
