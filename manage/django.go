package manage

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/password"
)

const djangoHelp = `  REGENT_AUTH_USER_MODEL          such as accounts.Member
  REGENT_USER_TABLE               its db_table
  REGENT_USERNAME_FIELD           its USERNAME_FIELD
  REGENT_USER_DEFAULTS            the defaults of its extra columns, as a JSON object
  REGENT_AUTHENTICATION_BACKENDS  the paths, separated by spaces or commas
  REGENT_TIME_ZONE                such as Europe/Oslo
  REGENT_USE_TZ                   false if the site stores local times
  REGENT_SESSION_COOKIE_AGE       in seconds
  REGENT_PBKDF2_ITERATIONS        the count of the site's hasher`

// readDjangoSettings amends c by the variables of djangoHelp that are set.
func readDjangoSettings(c *regent.Config) error {
	text := func(field *string) func(string) error {
		return func(value string) error { *field = value; return nil }
	}
	for _, setting := range []struct {
		name string
		set  func(value string) error
	}{
		{"AUTH_USER_MODEL", text(&c.Storage.UserModel)},
		{"USER_TABLE", text(&c.Storage.UserTable)},
		{"USERNAME_FIELD", text(&c.Storage.UsernameColumn)},
		{"USER_DEFAULTS", func(value string) (err error) {
			c.Storage.UserDefaults, err = columnValues(value)
			return err
		}},
		{"AUTHENTICATION_BACKENDS", func(value string) error {
			c.Django.BackendPaths = strings.Fields(strings.ReplaceAll(value, ",", " "))
			if strings.ContainsAny(value, `[]()'"`) {
				return errors.New("give the paths alone, with no brackets or quotes")
			}
			return nil
		}},
		{"TIME_ZONE", func(value string) (err error) {
			c.Django.TimeZone, err = time.LoadLocation(value)
			return err
		}},
		{"USE_TZ", func(value string) error { return useTZ(c, value) }},
		{"SESSION_COOKIE_AGE", func(value string) error {
			seconds, err := positive(value)
			c.Sessions.Age = time.Duration(seconds) * time.Second
			return err
		}},
		{"PBKDF2_ITERATIONS", func(value string) (err error) {
			c.Passwords.Hashing.Algorithm = password.PBKDF2
			c.Passwords.Hashing.Iterations, err = positive(value)
			return err
		}},
	} {
		if value := strings.TrimSpace(os.Getenv("REGENT_" + setting.name)); value != "" {
			if err := setting.set(value); err != nil {
				return fmt.Errorf("REGENT_%s is %.100q: %w", setting.name, value, err)
			}
		}
	}
	return nil
}

func useTZ(c *regent.Config, value string) error {
	switch on, err := strconv.ParseBool(value); {
	case err != nil:
		return errors.New("it must be true or false")
	case on:
		c.Storage.TimeZone = nil
	case c.Django.TimeZone != nil:
		c.Storage.TimeZone = c.Django.TimeZone
	case c.Storage.TimeZone == nil:
		return errors.New("the site then stores local times, so set REGENT_TIME_ZONE too")
	}
	return nil
}

func positive(value string) (int, error) {
	n, err := strconv.ParseInt(value, 10, 32)
	if err != nil || n < 1 {
		return 0, errors.New("it must be a whole number above zero")
	}
	return int(n), nil
}

// columnValues reads a JSON object of strings, numbers, booleans and nulls.
func columnValues(text string) (map[string]any, error) {
	var values map[string]any
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber() // A float64 would round a 64-bit key.
	if !json.Valid([]byte(text)) || decoder.Decode(&values) != nil {
		return nil, errors.New(`it must be a JSON object, such as {"karma": 0, "newsletter": false}`)
	}
	for name, value := range values {
		switch v := value.(type) {
		case json.Number:
			values[name] = v.String() // Every database reads a quoted number as its column's type.
		case []any, map[string]any:
			return nil, fmt.Errorf("give the value of %.64q as a string", name)
		}
	}
	return values, nil
}
