package news

import (
	"database/sql/driver"
	"encoding/hex"

	"github.com/google/uuid"
)

// A UUID is stored as Django stores one in a char(32) column: with no hyphens.
// The native UUID columns of PostgreSQL and MariaDB take that form too.
type UUID struct{ uuid.UUID }

// Value implements [driver.Valuer].
func (u UUID) Value() (driver.Value, error) { return hex.EncodeToString(u.UUID[:]), nil }
