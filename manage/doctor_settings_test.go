package manage_test

import (
	"testing"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestTheDoctorFindsSettingsThatChangeText(t *testing.T) {
	t.Parallel()
	for _, tt := range []struct {
		open                func(testing.TB) *bun.DB
		name, value, report string
	}{
		{dbtest.Postgres, "standard_conforming_strings", "off", "standard_conforming_strings=on"},
		{dbtest.Postgres, "client_encoding", "LATIN1", "client_encoding=UTF8"},
		{dbtest.MySQL, "sql_mode", "'NO_BACKSLASH_ESCAPES'", "NO_BACKSLASH_ESCAPES"},
		{dbtest.MySQL, "sql_mode", "'EMPTY_STRING_IS_NULL'", "EMPTY_STRING_IS_NULL"},
		{dbtest.MySQL, "character_set_client", "gbk", "charset=utf8mb4"},
		{dbtest.MySQL, "character_set_connection", "latin1", "charset=utf8mb4"},
		{dbtest.MySQL, "character_set_connection", "utf8mb3", "charset=utf8mb4"},
		{dbtest.MySQL, "charset", "utf8", "charset=utf8mb4"},
	} {
		t.Run(tt.name+"="+tt.value, func(t *testing.T) {
			db := tt.open(t)
			run(t, newsApp(db), "", "migrate").says(t, 0)
			run(t, newsApp(db), "", "doctor").says(t, 0, "!"+tt.report)
			run(t, newsApp(dbtest.ReopenWith(t, db, tt.name, tt.value)), "", "doctor").says(t, 1, "PROBLEM", tt.report)
		})
	}
}
