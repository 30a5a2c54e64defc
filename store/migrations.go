package store

// A migration is one released step of the schema, recorded by name in
// regent_migration. Once released it never changes: a later change is a new one.
type migration struct {
	name   string
	tables []table
}

// migrations are the steps that make Regent's own tables, in order. Each is
// defined beside the code that uses its tables.
var migrations = []migration{
	lockMigration,
	factorMigration,
	loginMigration,
	identityMigration,
	throttleMigration,
	tokenMigration,
	messageMigration,
	historyMigration,
}
