package ldap_test

import (
	"fmt"
	"log"

	"github.com/regent-auth/regent/authn/ldap"
)

func Example() {
	const searchPassword = "from your secret store"
	directory, err := ldap.New(ldap.Config{
		URL:          "ldaps://ldap.example.org",
		BindDN:       "cn=search,dc=example,dc=org",
		BindPassword: searchPassword,
		BaseDN:       "ou=people,dc=example,dc=org",
		StaffGroup:   "cn=editors,ou=groups,dc=example,dc=org",
		Groups: map[string]string{
			"cn=editors,ou=groups,dc=example,dc=org": "Editors",
			"cn=writers,ou=groups,dc=example,dc=org": "Writers",
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(directory.Info().ID, directory.Fields()[0].Name, directory.Fields()[1].Name)
	// Output: ldap username password
}
