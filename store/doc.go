// Package store keeps users, groups, permissions, object grants and sessions in
// the tables of Django and django-guardian, on SQLite, MariaDB, MySQL and
// PostgreSQL.
//
// [Open] looks at a database and [Store.Migrate] creates what it lacks. The
// records are then managed through [Store.Users], [Store.Groups],
// [Store.Permissions], [Store.Grants] and [Store.Objects].
// [ModelOf] describes a Bun model, so that it has permissions and rules can
// read it. [WithTx] makes any of these calls part of your own transaction.
//
// The store decides nothing, and hashes nothing: passwords come and go encoded.
// Sessions, tokens and messages are managed through regent.Auth.
//
// A record that does not exist is [authn.ErrNotFound]. Input that cannot be
// stored is a [*FieldError]. Any other error is the database's.
package store
