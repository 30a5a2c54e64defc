package tables

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent/internal/factor"
	"github.com/regent-auth/regent/internal/sqldb"
)

// factors keeps the secrets of package totp.
//
// Whatever is used up is used up by one conditional statement, whose count of
// rows names the winner. A write to both tables takes the device's row first.
type factors struct{ db *sqldb.DB }

const selectDevice = "SELECT user_id, secret, confirmed, began_at FROM regent_totp"

func (f factors) fields(d *factor.Device) []any {
	return []any{&d.UserID, &d.Sealed, &d.Confirmed, f.db.TimeInto(&d.BeganAt)}
}

func sameDevice(d factor.Device) sqldb.Fragment {
	return bun.SafeQuery("user_id = ? AND secret = ?", d.UserID, d.Sealed)
}

func (f factors) Get(ctx context.Context, userID int64) (d factor.Device, err error) {
	err = f.db.Scan(ctx, f.fields(&d), selectDevice+" WHERE user_id = ?", userID)
	return d, err
}

func (f factors) Page(ctx context.Context, after int64, limit int) ([]factor.Device, error) {
	return sqldb.Collect(ctx, f.db, f.fields, selectDevice+" WHERE user_id > ? ORDER BY user_id LIMIT ?", after, limit)
}

func (f factors) Add(ctx context.Context, d factor.Device) error {
	err := f.db.Atomically(ctx, func(ctx context.Context) error {
		_, err := f.db.Exec(ctx, "INSERT INTO regent_totp (user_id, secret, confirmed, last_step, began_at) VALUES (?, ?, FALSE, 0, ?)",
			d.UserID, d.Sealed, f.db.TimeArg(d.BeganAt))
		return err
	})
	if f.db.Is(err, sqldb.Duplicate) {
		return nil
	}
	return err
}

func (f factors) Abandon(ctx context.Context, d factor.Device) error {
	_, err := f.db.Exec(ctx, "DELETE FROM regent_totp WHERE ? AND NOT confirmed", sameDevice(d))
	return err
}

func (f factors) Confirm(ctx context.Context, d factor.Device, step int64, digests []string) (won bool, err error) {
	err = f.db.Atomically(ctx, func(ctx context.Context) error {
		n, err := f.db.Exec(ctx, "UPDATE regent_totp SET confirmed = TRUE, last_step = ? WHERE ? AND NOT confirmed", step, sameDevice(d))
		won = n == 1
		if err != nil || !won {
			return err
		}
		return f.setCodes(ctx, d.UserID, digests)
	})
	return won && err == nil, err
}

func (f factors) UseStep(ctx context.Context, d factor.Device, step int64) (bool, error) {
	n, err := f.db.Exec(ctx, "UPDATE regent_totp SET last_step = ? WHERE ? AND confirmed AND last_step < ?", step, sameDevice(d), step)
	return n == 1, err
}

func (f factors) Reseal(ctx context.Context, d factor.Device, sealed string) (bool, error) {
	n, err := f.db.Exec(ctx, "UPDATE regent_totp SET secret = ? WHERE ?", sealed, sameDevice(d))
	return n == 1, err
}

func (f factors) Delete(ctx context.Context, userID int64) error {
	return f.db.Atomically(ctx, func(ctx context.Context) error {
		if _, err := f.db.Exec(ctx, "DELETE FROM regent_totp WHERE user_id = ?", userID); err != nil {
			return err
		}
		return f.setCodes(ctx, userID, nil)
	})
}

func (f factors) UseCode(ctx context.Context, userID int64, digest string) (bool, error) {
	n, err := f.db.Exec(ctx, "DELETE FROM regent_recovery_code WHERE user_id = ? AND digest = ?", userID, digest)
	return n == 1, err
}

func (f factors) CountCodes(ctx context.Context, userID int64) (n int, err error) {
	err = f.db.Scan(ctx, []any{&n}, "SELECT COUNT(*) FROM regent_recovery_code WHERE user_id = ?", userID)
	return n, err
}

func (f factors) ReplaceCodes(ctx context.Context, userID int64, digests []string) error {
	return f.db.Atomically(ctx, func(ctx context.Context) error {
		var held int64
		if err := f.db.Scan(ctx, []any{&held}, "SELECT user_id FROM regent_totp WHERE user_id = ? AND confirmed"+f.db.Traits().ForUpdate, userID); err != nil {
			return err
		}
		return f.setCodes(ctx, userID, digests)
	})
}

func (f factors) setCodes(ctx context.Context, userID int64, digests []string) error {
	if _, err := f.db.Exec(ctx, "DELETE FROM regent_recovery_code WHERE user_id = ?", userID); err != nil || len(digests) == 0 {
		return err
	}
	rows := make([]sqldb.Fragment, len(digests))
	for i, digest := range digests {
		rows[i] = bun.SafeQuery("(?, ?)", userID, digest)
	}
	_, err := f.db.Exec(ctx, "INSERT INTO regent_recovery_code (user_id, digest) VALUES ?", sqldb.Join(rows, ", "))
	return err
}
