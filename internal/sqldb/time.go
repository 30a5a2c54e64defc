package sqldb

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"
)

// On MySQL and SQLite, Django stores a wall clock with no zone. Bun would write
// an offset, or the clock of each time's own zone, and a driver labels what it
// reads with the zone in its DSN. So Regent converts both ways itself.

// TimeArg returns t as a value for a query.
func (db *DB) TimeArg(t time.Time) string {
	if db.Traits().StoresZone {
		return t.UTC().Format("2006-01-02 15:04:05.000000+00")
	}
	// SQLite compares these as text, so they are spelt as Python spells them.
	return strings.TrimSuffix(t.In(db.Zone).Format("2006-01-02 15:04:05.000000"), ".000000")
}

// Rounded returns t as it will read back.
func Rounded(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

// TimeInto returns a destination for Scan that sets *t, in UTC. NULL is the zero time.
func (db *DB) TimeInto(t *time.Time) sql.Scanner { return timeScanner{db, t} }

type timeScanner struct {
	db   *DB
	into *time.Time
}

func (ts timeScanner) Scan(src any) (err error) {
	zone := ts.db.Zone
	var t time.Time
	switch v := src.(type) {
	case nil:
	case time.Time:
		t = v
		if !ts.db.Traits().StoresZone && !v.IsZero() {
			t = time.Date(v.Year(), v.Month(), v.Day(), v.Hour(), v.Minute(), v.Second(), v.Nanosecond(), zone)
		}
	case []byte:
		t, err = ParseTime(string(v), zone)
	case string:
		t, err = ParseTime(v, zone)
	default:
		err = fmt.Errorf("a %T is not a time", src)
	}
	*ts.into = t.UTC()
	return err
}

// ParseTime reads a stored time, which is in zone unless it has an offset.
func ParseTime(text string, zone *time.Location) (time.Time, error) {
	if strings.HasPrefix(text, "0000-00-00") { // MySQL's zero date
		return time.Time{}, nil
	}
	for _, layout := range []string{time.DateTime, time.DateTime + "Z07:00", time.RFC3339} {
		if t, err := time.ParseInLocation(layout, text, zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time", text)
}

// CheckTime says why a column would not hold t.
func CheckTime(t time.Time) error {
	if year := t.UTC().Year(); year < 1 || year > 9999 {
		return errors.New("its year is not between 1 and 9999")
	}
	return nil
}
