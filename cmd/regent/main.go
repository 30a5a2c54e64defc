// Regent manages the users and permissions of a database that has no Go
// application yet, such as a Django site's. Run "regent --help" for the commands.
package main

import (
	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/manage"
)

func main() {
	manage.New(manage.App{
		Name:    "regent",
		Summary: "Manage the users and permissions in a database, whether Regent or Django made it.",
		// This is for rekey. No command enrols anybody, so the issuer is never shown.
		Config: regent.Config{SecondFactor: totp.New(totp.Config{Issuer: "Regent"})},
	}).Main()
}
