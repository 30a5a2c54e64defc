package project_test

import (
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var limitRow = regexp.MustCompile(`(?m)^\| ([^|]+) \| ([\d,]+) ?(\w*) \|`)

// pinned are the limits that take a directory, a provider or a long wait to
// reach. Their own packages test the refusal; here the figure is compared with
// the source, as a pattern around it.
var pinned = map[string]struct{ file, pattern string }{
	"A user's list of sessions":                          {"internal/sqldb/query.go", `BatchSize += %d\n`},
	"A backend's subject":                                {"authn/identity.go", `MaxSubjectLength += %d\n`},
	"One run of the interpreter":                         {"authz/engine.go", `config.Timeout, %d\*time.Second\)`},
	"Cases in one scenario":                              {"authz/authztest/internal/scenario/scenario.go", `maxCases += %d\n`},
	"Values in a scenario, with its aliases written out": {"authz/authztest/internal/scenario/yaml.go", `maxNodes += %d\n`},
	"One Rego test":                                      {"authz/authztest/rego.go", `testTimeout += %d \* time.Minute\n`},
	"Reset mail in progress":                             {"internal/outbox/outbox.go", `maxInFlight += %d\n`},
	"A username sent to LDAP":                            {"authn/ldap/backend.go", `maxUsernameLength += %d\n`},
	"An OpenID Connect code":                             {"authn/oidc/backend.go", `maxCodeBytes += %d\n`},
	"An OpenID Connect provider's answer":                {"authn/oidc/config.go", `maxResponseBytes += %d << 20\n`},
}

func TestEachInputIsTakenAtItsStatedLimitAndRefusedPastIt(t *testing.T) {
	t.Parallel()
	probes := probesOf(t)
	rows := limitRow.FindAllStringSubmatch(sourceOf(t, "docs/limits.md"), -1)
	if len(rows) != len(probes)+len(pinned) {
		t.Errorf("the table has %d limits, and the test knows %d", len(rows), len(probes)+len(pinned))
	}
	for _, row := range rows {
		input, unit := row[1], row[3]
		limit, err := strconv.Atoi(strings.ReplaceAll(row[2], ",", ""))
		if err != nil {
			t.Fatal(err)
		}
		if pin, ok := pinned[input]; ok {
			source := strings.NewReplacer("_", "", "= time.Minute", "= 1 * time.Minute").Replace(sourceOf(t, pin.file))
			if !regexp.MustCompile(fmt.Sprintf(pin.pattern, limit)).MatchString(source) {
				t.Errorf("%s: %s does not say %d", input, pin.file, limit)
			}
			continue
		}
		p, ok := probes[input]
		if !ok {
			t.Errorf("%s: no test", input)
			continue
		}
		if unit == "MiB" {
			limit <<= 20
		}
		if err := p.try(limit); err != nil && strings.Contains(err.Error(), p.refusal) {
			t.Errorf("%s: refused at %d: %.300v", input, limit, err)
		}
		if err := p.try(limit + 1); err == nil || !strings.Contains(err.Error(), p.refusal) {
			t.Errorf("%s: at %d got %.300v, want %q", input, limit+1, err, p.refusal)
		}
	}
}

func sourceOf(t *testing.T, file string) string {
	t.Helper()
	text, err := fs.ReadFile(root, file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
