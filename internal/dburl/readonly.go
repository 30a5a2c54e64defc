package dburl

import (
	"net/url"
	"os"
	"strings"
)

// ReadOnly returns t set to leave an SQLite file byte for byte as it is, in its
// own journal mode. A server's target is returned unchanged.
func (t Target) ReadOnly() Target {
	file, err := url.Parse(t.DSN)
	if t.Driver != SQLite || err != nil {
		return t
	}
	// In mode ro, SQLite makes the two side files of WAL mode and cannot remove
	// them. In mode rw it would fold a journal that was left behind into the file.
	mode := "rw"
	for _, journal := range []string{"-wal", "-journal"} {
		if _, err := os.Stat(file.Path + journal); err == nil {
			mode = "ro"
		}
	}
	t.DSN = strings.TrimSuffix(t.DSN, sqliteOptions) + "mode=" + mode + "&_busy_timeout=30000&_pragma=query_only(1)&_dqs=0"
	return t
}
