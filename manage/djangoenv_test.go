package manage_test

import (
	"fmt"
	"testing"

	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/manage"
)

func TestDjangosSettingsComeFromTheEnvironment(t *testing.T) {
	for name, value := range map[string]string{
		"AUTH_USER_MODEL": "accounts.Member", "USER_TABLE": "people", "USERNAME_FIELD": "email",
		"USER_DEFAULTS":           `{"team_id": 9007199254740993, "news": false, "motto": "hi"}`,
		"AUTHENTICATION_BACKENDS": "a.One, b.Two c.Three", "TIME_ZONE": "Europe/Oslo", "USE_TZ": "False",
		"SESSION_COOKIE_AGE": "3600", "PBKDF2_ITERATIONS": "600000",
	} {
		t.Setenv("REGENT_"+name, value)
	}
	c, err := manage.New(bareApp(dbtest.SQLite(t))).Config(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(c.Storage.UserModel, c.Storage.UserTable, c.Storage.UsernameColumn, c.Storage.UserDefaults,
		c.Django.BackendPaths, c.Django.TimeZone, c.Storage.TimeZone, c.Sessions.Age, c.Passwords.Hashing.Algorithm, c.Passwords.Hashing.Iterations)
	const want = "accounts.Member people email map[motto:hi news:false team_id:9007199254740993] " +
		"[a.One b.Two c.Three] Europe/Oslo Europe/Oslo 1h0m0s pbkdf2_sha256 600000\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestABadDjangoSettingIsNamed(t *testing.T) {
	app := bareApp(dbtest.SQLite(t))
	for _, c := range []struct{ name, value, cause string }{
		{"AUTH_USER_MODEL", "Member", "must be named like accounts.Member"},
		{"USER_DEFAULTS", "karma=0", "REGENT_USER_DEFAULTS is \"karma=0\": it must be a JSON object"},
		{"USER_DEFAULTS", `{"tags": []}`, `"tags" as a string`},
		{"AUTHENTICATION_BACKENDS", `["a.One"]`, "no brackets or quotes"},
		{"TIME_ZONE", "Oslo", "unknown time zone"},
		{"USE_TZ", "no", "true or false"},
		{"USE_TZ", "false", "set REGENT_TIME_ZONE too"},
		{"SESSION_COOKIE_AGE", "2w", "whole number"},
		{"PBKDF2_ITERATIONS", "0", "above zero"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Setenv("REGENT_"+c.name, c.value)
			run(t, app, "", "migrate").want(t, 2, "", c.cause)
		})
	}
}
