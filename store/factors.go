package store

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/factor"
)

var factorMigration = migration{name: "totp", tables: []table{
	{
		name: "regent_totp",
		columns: []column{
			{"user_id", userKey},
			{"secret", exactText(255)},
			{"confirmed", boolean},
			{"last_step", bigint},
			{"began_at", timestamp},
		},
		primaryKey: []string{"user_id"},
	},
	{
		name:       "regent_recovery_code",
		columns:    []column{{"user_id", userKey}, {"digest", exactText(64)}},
		primaryKey: []string{"user_id", "digest"},
	},
}}

// Factors is where package totp keeps its secrets. Applications manage them
// through the second factor itself, an [authn.Enroller].
func (in internals) Factors() factor.Store { return factors(in) }

// Whatever is used up is used up by one conditional statement, whose count of
// rows names the winner. A write to both tables takes the device's row first.
type factors struct{ s *Store }

const selectDevice = "SELECT user_id, secret, confirmed, began_at FROM regent_totp"

func (f factors) fields(d *factor.Device) []any {
	return []any{&d.UserID, &d.Sealed, &d.Confirmed, f.s.timeInto(&d.BeganAt)}
}

func sameDevice(d factor.Device) fragment {
	return bun.SafeQuery("user_id = ? AND secret = ?", d.UserID, d.Sealed)
}

func (f factors) Get(ctx context.Context, userID int64) (d factor.Device, err error) {
	err = f.s.scan(ctx, f.fields(&d), selectDevice+" WHERE user_id = ?", userID)
	return d, err
}

func (f factors) Page(ctx context.Context, after int64, limit int) ([]factor.Device, error) {
	return collect(ctx, f.s, f.fields, selectDevice+" WHERE user_id > ? ORDER BY user_id LIMIT ?", after, limit)
}

func (f factors) Add(ctx context.Context, d factor.Device) error {
	err := f.s.atomically(ctx, func(ctx context.Context) error {
		_, err := f.s.exec(ctx, "INSERT INTO regent_totp (user_id, secret, confirmed, last_step, began_at) VALUES (?, ?, FALSE, 0, ?)",
			d.UserID, d.Sealed, f.s.timeArg(d.BeganAt))
		return err
	})
	if isDuplicate(err) {
		return nil
	}
	return err
}

func (f factors) Abandon(ctx context.Context, d factor.Device) error {
	_, err := f.s.exec(ctx, "DELETE FROM regent_totp WHERE ? AND NOT confirmed", sameDevice(d))
	return err
}

func (f factors) Confirm(ctx context.Context, d factor.Device, step int64, digests []string) (won bool, err error) {
	err = f.s.atomically(ctx, func(ctx context.Context) error {
		n, err := f.s.exec(ctx, "UPDATE regent_totp SET confirmed = TRUE, last_step = ? WHERE ? AND NOT confirmed", step, sameDevice(d))
		if won = n == 1; err != nil || !won {
			return err
		}
		return f.setCodes(ctx, d.UserID, digests)
	})
	return won && err == nil, err
}

func (f factors) UseStep(ctx context.Context, d factor.Device, step int64) (bool, error) {
	n, err := f.s.exec(ctx, "UPDATE regent_totp SET last_step = ? WHERE ? AND confirmed AND last_step < ?", step, sameDevice(d), step)
	return n == 1, err
}

func (f factors) Reseal(ctx context.Context, d factor.Device, sealed string) (bool, error) {
	n, err := f.s.exec(ctx, "UPDATE regent_totp SET secret = ? WHERE ?", sealed, sameDevice(d))
	return n == 1, err
}

func (f factors) Delete(ctx context.Context, userID int64) error {
	return f.s.atomically(ctx, func(ctx context.Context) error {
		if _, err := f.s.exec(ctx, "DELETE FROM regent_totp WHERE user_id = ?", userID); err != nil {
			return err
		}
		return f.setCodes(ctx, userID, nil)
	})
}

func (f factors) UseCode(ctx context.Context, userID int64, digest string) (bool, error) {
	n, err := f.s.exec(ctx, "DELETE FROM regent_recovery_code WHERE user_id = ? AND digest = ?", userID, digest)
	return n == 1, err
}

func (f factors) CountCodes(ctx context.Context, userID int64) (n int, err error) {
	err = f.s.scan(ctx, []any{&n}, "SELECT COUNT(*) FROM regent_recovery_code WHERE user_id = ?", userID)
	return n, err
}

func (f factors) ReplaceCodes(ctx context.Context, userID int64, digests []string) error {
	return f.s.atomically(ctx, func(ctx context.Context) error {
		var held int64
		if err := f.s.scan(ctx, []any{&held}, "SELECT user_id FROM regent_totp WHERE user_id = ? AND confirmed"+f.s.forUpdate(), userID); err != nil {
			return err
		}
		return f.setCodes(ctx, userID, digests)
	})
}

func (f factors) setCodes(ctx context.Context, userID int64, digests []string) error {
	if _, err := f.s.exec(ctx, "DELETE FROM regent_recovery_code WHERE user_id = ?", userID); err != nil || len(digests) == 0 {
		return err
	}
	rows := make([]fragment, len(digests))
	for i, digest := range digests {
		rows[i] = bun.SafeQuery("(?, ?)", userID, digest)
	}
	_, err := f.s.exec(ctx, "INSERT INTO regent_recovery_code (user_id, digest) VALUES ?", joinFragments(rows, ", "))
	return err
}
