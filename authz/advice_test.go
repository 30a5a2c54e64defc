package authz_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/regent-auth/regent/authz"
)

func TestWordsFromOtherLanguagesGetTheirFix(t *testing.T) {
	t.Parallel()
	for rule, want := range map[string]string{
		"allow if input.user.id != nil":         "a.rego:2: var nil is unsafe; write null",
		"allow if not input.user.id == None":    "write null",
		"allow if input.user.is_staff == True":  "write true",
		"allow if input.user.is_staff == False": "write false",
		"allow if user.has_model_perm":          "add import data.regent.user",
		"allow if len(input.user.groups) > 0":   "a.rego:2: undefined function len; write count",

		"nil := null\nlen(x) := count(x)\nallow if len(input.user.groups) != nil": "",
	} {
		_, err := authz.New(t.Context(), authz.Config{Policies: fstest.MapFS{"a.rego": {Data: []byte("package rules\n" + rule)}}})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rule, err, want)
		}
	}
}
