package main

import (
	"path/filepath"
	"testing"
)

func TestSampleCreatesANamedFile(t *testing.T) {
	t.Parallel()
	db := "sqlite:" + filepath.Join(t.TempDir(), "new.db")
	for _, args := range [][]string{{"sample"}, {"can", "wanda", "news.add_story"}} {
		if status, _, stderr := command(t, append(args, "--db", db)...); status != 0 {
			t.Fatalf("%s gave %d: %s", args[0], status, stderr)
		}
	}
}
