package main

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"path"
	"strings"
	"time"

	"github.com/regent-auth/regent/authz"
)

// A watcher reloads the rules when their files change. It polls, which works
// the same on every system and with every editor's way of saving.
type watcher struct {
	files  fs.FS
	logger *slog.Logger
	// tried is the state that was last loaded or refused, and seen that at the last poll.
	tried, seen string
}

func newWatcher(files fs.FS, logger *slog.Logger) *watcher {
	state := fingerprint(files, ".")
	return &watcher{files, logger, state, state}
}

func (w *watcher) watch(ctx context.Context, engine *authz.Engine) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			w.poll(ctx, engine)
		case <-ctx.Done():
			return
		}
	}
}

// poll reloads once two polls in a row see the same change. An editor may remove a
// file before it writes the new one, and a deny rule must stay in force meanwhile.
func (w *watcher) poll(ctx context.Context, engine *authz.Engine) {
	previous := w.seen
	w.seen = fingerprint(w.files, ".")
	if w.seen != previous || w.seen == w.tried {
		return
	}
	w.tried = w.seen
	if err := engine.Reload(ctx, w.files); err != nil {
		for line := range strings.Lines(err.Error()) {
			w.logger.ErrorContext(ctx, "the old rules stay", "problem", strings.TrimSpace(line))
		}
		return
	}
	for _, warning := range engine.Warnings() {
		w.logger.WarnContext(ctx, "a rule may be mistaken", "problem", warning)
	}
	w.logger.InfoContext(ctx, "the rules are reloaded")
}

// fingerprint lists the files with their sizes and times, and any failure to see them.
func fingerprint(files fs.FS, dir string) string {
	// Links are followed, as the engine follows them, and one may lead in a circle.
	const maxDepth = 16
	entries, err := fs.ReadDir(files, dir)
	if err != nil || strings.Count(dir, "/") >= maxDepth {
		return fmt.Sprintln(dir, err)
	}
	var state strings.Builder
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		switch info, err := fs.Stat(files, name); {
		case strings.HasPrefix(entry.Name(), "."):
		case err != nil:
			fmt.Fprintln(&state, name, err)
		case info.IsDir():
			state.WriteString(fingerprint(files, name))
		default:
			fmt.Fprintln(&state, name, info.Size(), info.ModTime().UnixNano())
		}
	}
	return state.String()
}
