package sqldb

import bunschema "github.com/uptrace/bun/schema"

// Unconnected returns a DB that can only write SQL, as if its encodingProbe had given encoding.
func Unconnected(d bunschema.Dialect, encoding string) *DB {
	return &DB{Dialect: DialectOf(d), encoding: encoding}
}
