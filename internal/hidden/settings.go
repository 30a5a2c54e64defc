package hidden

import "errors"

// ErrEncoding means that a connection to the database does not send UTF-8.
var ErrEncoding = errors.New("regent: the database connection changes text")

// An EscapingFault is a setting of the server under which Bun's escaping is wrong.
type EscapingFault struct{ Setting, Remedy string }
