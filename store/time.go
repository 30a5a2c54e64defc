package store

import (
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/uptrace/bun/dialect"
)

// On MySQL and SQLite, Django stores a wall clock with no zone. Bun would write
// an offset, or the clock of each time's own zone, and a driver labels what it
// reads with the zone in its DSN. So the store converts both ways itself.

// timeArg returns t as a value for a query.
func (s *Store) timeArg(t time.Time) string {
	if s.dialect == dialect.PG {
		return t.UTC().Format("2006-01-02 15:04:05.000000+00")
	}
	// SQLite compares these as text, so they are spelt as Python spells them.
	return strings.TrimSuffix(t.In(s.config.TimeZone).Format("2006-01-02 15:04:05.000000"), ".000000")
}

// stored returns t as it will read back.
func stored(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

func checkTime(field string, t time.Time) error {
	if year := t.UTC().Year(); year < 1 || year > 9999 {
		return invalid(field, "its year is not between 1 and 9999")
	}
	return nil
}

// timeInto returns a destination for Scan that sets *t, in UTC. NULL is the zero time.
func (s *Store) timeInto(t *time.Time) sql.Scanner { return timeScanner{s, t} }

type timeScanner struct {
	store *Store
	into  *time.Time
}

func (ts timeScanner) Scan(src any) (err error) {
	zone := ts.store.config.TimeZone
	var t time.Time
	switch v := src.(type) {
	case nil:
	case time.Time:
		if t = v; ts.store.dialect != dialect.PG && !v.IsZero() {
			t = time.Date(v.Year(), v.Month(), v.Day(), v.Hour(), v.Minute(), v.Second(), v.Nanosecond(), zone)
		}
	case []byte:
		t, err = parseTime(string(v), zone)
	case string:
		t, err = parseTime(v, zone)
	default:
		err = fmt.Errorf("a %T is not a time", src)
	}
	*ts.into = t.UTC()
	return err
}

func parseTime(text string, zone *time.Location) (time.Time, error) {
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
