package authztest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/authz/authztest/internal/helper"
	"github.com/regent-auth/regent/authz/authztest/internal/scenario"
	"github.com/regent-auth/regent/authz/internal/lint"
	"github.com/regent-auth/regent/authz/internal/source"
)

// marker tells a folder that Export may replace from one that holds someone's work.
const marker = "EXPORTED.txt"

// Export writes what OPA, Regal and editors need to understand the rules:
// the built-in policies and the test helper in dir/regent, and the input's JSON
// schemas in dir/schemas. It returns the files' paths.
//
// dir must be new, empty or the result of an earlier Export, which it replaces.
// The rules themselves need not be sound.
func Export(ctx context.Context, config authz.Config, dir string) ([]string, error) {
	config.Policies = nil
	app, err := loadApplication(ctx, config)
	if err != nil {
		return nil, err
	}
	files, err := app.exported()
	if err != nil {
		return nil, err
	}
	if err := clearExport(dir); err != nil {
		return nil, err
	}
	var paths []string
	for _, name := range slices.Sorted(maps.Keys(files)) {
		path := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
			return nil, err
		}
		if err := os.WriteFile(path, files[name], 0o644); err != nil { //nolint:gosec // Source files, with no secret.
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func (a *application) exported() (map[string][]byte, error) {
	builtin, builtinErr := source.Read(a.config.BuiltinPolicies, source.IsRules)
	helpers, helperErr := helper.Files(a.world, scenario.DefaultTime)
	schemas, schemaErr := lint.Schemas(a.world)

	files := map[string][]byte{marker: []byte("Regent wrote regent/ and schemas/ here, and replaces them at the next export.\n")}
	for _, file := range slices.Concat(builtin, helpers) {
		files["regent/"+file.Name] = []byte(file.Text)
	}
	for name, data := range schemas {
		files["schemas/"+name] = data
	}
	return files, errors.Join(builtinErr, helperErr, schemaErr)
}

func clearExport(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == marker }) {
		return fmt.Errorf("%s is not empty, and is not an earlier export; name a new folder", dir)
	}
	return errors.Join(os.RemoveAll(filepath.Join(dir, "regent")), os.RemoveAll(filepath.Join(dir, "schemas")))
}
