package authztest_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authz/authztest"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestExportReplacesOnlyItsOwnWork(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.CopyFS(dir, folder("regent/mine.rego", "package mine")); err != nil {
		t.Fatal(err)
	}
	if _, err := authztest.Export(t.Context(), noteConfig(noteRules), dir); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("a folder with other files: got %v", err)
	}

	dir = filepath.Join(dir, "new")
	config := noteConfig("broken rules do not matter")
	if _, err := authztest.Export(t.Context(), config, dir); err != nil {
		t.Fatal(err)
	}
	config.Models = nil
	if _, err := authztest.Export(t.Context(), config, dir); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(filepath.Join(dir, "schemas", "pad", "note.json")); !os.IsNotExist(err) {
		t.Errorf("the schema of a model that is gone remains: %v", err)
	}
}

func TestExportServesStockOPA(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("opa"); err != nil {
		dbtest.Missing(t, "opa is not on PATH")
	}
	const typed = "# METADATA\n# schemas:\n#   - input: schema.pad.note\n"
	dir := t.TempDir()
	if err := os.CopyFS(dir, folder(
		"note.rego", noteRules,
		"typed.rego", typed+noteRules+"allow if input.obj.parent.parent.readers[_].id == input.user.id",
		"typo.rego", typed+noteRules+"allow if input.obj.parent.lokced",
		"good_test.rego", testHead+`test_it if regent.allow with input as testing.input_for("pad.change_note", {"id": 7}, {"owner_id": 7})`,
		"bad_test.rego", testHead+`test_it if not regent.allow with input as testing.input_for("pad.change_note", {}, {"ownr_id": 7})`,
	)); err != nil {
		t.Fatal(err)
	}
	if _, err := authztest.Export(t.Context(), noteConfig(noteRules), filepath.Join(dir, "out")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args   string
		passes bool
		output string
	}{
		{"test out/regent note.rego good_test.rego", true, "PASS: 1/1"},
		{"test out/regent note.rego bad_test.rego", false, `no field "ownr_id"`},
		{"check --strict out/regent note.rego", true, ""},
		{"check --schema out/schemas out/regent typed.rego", true, ""},
		{"check --schema out/schemas out/regent typo.rego", false, "input.obj.parent.lokced"},
		{"check --schema out/schemas/input.json note.rego", true, ""},
		{"check --schema out/schemas/input.json typo.rego", false, "lokced"},
	} {
		opa := exec.CommandContext(t.Context(), "opa", strings.Fields(c.args)...)
		opa.Dir = dir
		if out, err := opa.CombinedOutput(); (err == nil) != c.passes || !strings.Contains(string(out), c.output) {
			t.Errorf("opa %s: %v\n%s", c.args, err, out)
		}
	}
}
