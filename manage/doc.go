// Package manage is an application's command line, like Django's manage.py:
// migrate, createsuperuser, can, grant and the rest.
//
// Describe the application in an [App], make a [CLI] of it with [New], and end
// main with [CLI.Main]. To add a command of your own, such as serve, add it to
// [CLI.Root] and have it call [CLI.Config].
//
// Results go to standard output, one a line, and all else to standard error.
// The exit status is 0 for yes, 1 for no and 2 for an error.
//
// The package imports no database driver. The program imports those it needs:
//
//	import (
//		_ "github.com/go-sql-driver/mysql"
//		_ "github.com/jackc/pgx/v5/stdlib"
//		_ "modernc.org/sqlite"
//	)
package manage
