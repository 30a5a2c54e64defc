package manage

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/internal/doctor"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/sqldb"
	"github.com/regent-auth/regent/store"
)

func (c *CLI) doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Say what will not work with a database, and how to mend it",
		Long: `Look at the settings, tables, indexes, password hashes, sessions and grants of a
database, and for the indexes that the rules need. Each finding is marked ok,
advice or PROBLEM. It writes nothing, so it is safe on a live Django site. Give it
the environment that the server will have, the secret key included.

The exit status is 0 if there is no problem, 1 if there is one, and 2 if the
database could not be examined.`,
		Example: c.examples("--db postgres://user@localhost/site doctor"),
		Args:    takes(0),
		RunE:    func(cmd *cobra.Command, _ []string) error { return c.doctor(cmd) },
	}
}

// An examination is one run of the doctor.
type examination struct {
	// program is the name by which the advice calls other commands.
	program string
	config  regent.Config
	hasKey  bool

	auth    *regent.Auth
	store   *store.Store
	parts   *parts.Parts
	survey  doctor.Survey
	missing []string

	report           strings.Builder
	problems, advice int
}

func (c *CLI) doctor(cmd *cobra.Command) error {
	ctx := cmd.Context()
	c.readOnly = true
	config, err := c.Config(ctx)
	if err != nil {
		return err
	}
	// The server then refuses any write. On SQLite the connection does, and a
	// transaction would hold up the site's own writers.
	if d := sqldb.DialectOf(config.DB.Dialect()); d != nil && !d.Traits().HasOneWriter {
		tx, err := config.DB.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
		if err != nil {
			return fmt.Errorf("database: %w", err)
		}
		defer func() { _ = tx.Rollback() }() // It has nothing to lose.
		ctx = store.WithTx(ctx, tx)
	}

	e := &examination{program: c.root.Name(), config: config, hasKey: config.SecretKey != ""}
	failure := e.run(ctx)
	if _, err := fmt.Fprint(cmd.OutOrStdout(), e.report.String()); failure != nil || err != nil {
		return cmp.Or(failure, err)
	}
	note(cmd, "\nFound %s and %s of advice. Nothing was changed.", count(e.problems, "problem"), count(e.advice, "piece"))
	if e.problems > 0 {
		return ErrNo
	}
	return nil
}

func (e *examination) run(ctx context.Context) (err error) {
	config := e.config
	config.SecretKey, config.Logger = cmp.Or(config.SecretKey, rand.Text()), slog.New(slog.DiscardHandler)
	if e.auth, err = regent.New(ctx, config); err != nil {
		return e.cannotStart(ctx, err)
	}
	e.store, e.parts = e.auth.Store(), parts.Of(e.auth)
	if e.missing, err = e.store.MissingTables(ctx); err != nil {
		return err
	}
	e.survey, err = doctor.Examine(ctx, e.parts.DB, e.parts.Layout(), e.parts.Objects, e.parts.Users.Table.RequiredColumns())
	if err != nil {
		return err
	}
	for _, check := range []func(context.Context) error{e.serverSettings, e.tables, e.permissions, e.indexes, e.ruleIndexes, e.passwords, e.sessions, e.grants} {
		if err := check(ctx); err != nil {
			return err
		}
	}
	return nil
}

// cannotStart tells settings that do not fit from a database that cannot be read.
func (e *examination) cannotStart(ctx context.Context, cause error) error {
	_, err := store.Open(ctx, e.config.DB, store.Config{UserTable: "regent_no_such_table"})
	if err != nil && !errors.Is(err, sqldb.ErrEncoding) {
		return cause
	}
	e.problem("Regent cannot start: "+sentence(cause)+".", "Nothing will work, and nothing else was examined.",
		"Correct that setting; '"+e.program+" --help' lists those of the environment.")
	return nil
}

func (e *examination) ok(format string, args ...any) { e.line("ok", fmt.Sprintf(format, args...)) }

// problem reports what was found, what will not work and how to mend it.
func (e *examination) problem(found, effect string, mend ...string) {
	e.problems++
	e.finding("PROBLEM", found, effect, mend)
}

func (e *examination) advise(found, effect string, mend ...string) {
	e.advice++
	e.finding("advice", found, effect, mend)
}

func (e *examination) finding(mark, found, effect string, mend []string) {
	e.line(mark, found)
	for _, text := range append([]string{effect}, mend...) {
		e.line("", text)
	}
}

func (e *examination) line(mark, text string) {
	fmt.Fprintf(&e.report, "%-8s %s\n", mark, printable(text))
}

// some lists the first few of total names.
func some(names []string, total int) string {
	names = names[:min(len(names), shownNames)]
	if total > len(names) {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), total-len(names))
	}
	return strings.Join(names, ", ")
}

const shownNames = 5

func (e *examination) serverSettings(context.Context) error {
	for _, fault := range e.survey.WrongEscaping {
		e.problem(fault.Setting+", and Bun's escaping is wrong under that.",
			"Regent's own queries are safe. In those that you write with Bun, text can turn into other text or into SQL.", fault.Remedy)
	}
	return nil
}
