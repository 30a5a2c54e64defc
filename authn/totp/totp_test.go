package totp_test

import (
	"bytes"
	"errors"
	"image/png"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestEnrolment(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newSite(t, db, "a"), t.Context()
		kim := s.begin(t, "kim+ü@x")
		again, err := s.Begin(ctx, kim.User)
		must(t, err)
		const issuer = "News%20%26%20Views%20%20daily"
		if want := "otpauth://totp/" + issuer + ":kim%2B%C3%BC%40x?secret=" + kim.secret + "&issuer=" + issuer; again.URL != want || len(kim.secret) != 32 {
			t.Errorf("URL = %s, want %s", again.URL, want)
		}
		_, err = png.Decode(bytes.NewReader(again.QRCode))
		must(t, err)

		if _, err := s.Confirm(ctx, kim.User, appCode(kim.secret, s.now.Add(time.Hour))); !errors.Is(err, authn.ErrWrongCode) {
			t.Errorf("confirming with a wrong code: %v", err)
		}
		if _, err := s.NewRecoveryCodes(ctx, kim.User); !errors.Is(err, authn.ErrNotFound) {
			t.Errorf("recovery codes before confirming: %v", err)
		}
		if enrolled, err := s.Enrolled(ctx, kim.User); enrolled || err != nil {
			t.Errorf("before confirming: Enrolled = %t, %v", enrolled, err)
		}
		s.expect(t, false, kim, appCode(kim.secret, s.now), "before confirming")

		if codes, err := s.Confirm(ctx, kim.User, appCode(kim.secret, s.now)); len(codes) != 10 || err != nil {
			t.Fatalf("Confirm = %q, %v", codes, err)
		}
		s.expect(t, false, kim, appCode(kim.secret, s.now), "the confirming code")
		_, beginErr := s.Begin(ctx, kim.User)
		_, confirmErr := s.Confirm(ctx, kim.User, appCode(kim.secret, s.now.Add(step)))
		if !errors.Is(beginErr, authn.ErrAlreadyEnrolled) || !errors.Is(confirmErr, authn.ErrAlreadyEnrolled) {
			t.Errorf("once enrolled: %v and %v", beginErr, confirmErr)
		}

		lee := s.begin(t, "lee")
		s.now = s.now.Add(time.Hour + time.Second)
		if _, err := s.Confirm(ctx, lee.User, appCode(lee.secret, s.now)); !errors.Is(err, authn.ErrWrongCode) {
			t.Errorf("confirming an abandoned enrolment: %v", err)
		}
		if fresh, err := s.Begin(ctx, lee.User); err != nil || fresh.Secret == lee.secret {
			t.Errorf("an abandoned secret is offered again, or: %v", err)
		}
	})
}

func TestACodeWorksOnceAndOnlyAroundItsTime(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s := newSite(t, db, "a")
		kim, lee := s.enrol(t, "kim"), s.enrol(t, "lee")
		s.now = s.now.Add(time.Hour)
		code := func(steps int) string { return appCode(kim.secret, s.now.Add(time.Duration(steps)*step)) }

		for _, wrong := range []string{"", code(-2), code(2), code(0)[:5], code(0) + "0", code(0) + "\x00", code(0) + strings.Repeat(" ", 1<<20)} {
			s.expect(t, false, kim, wrong, "a wrong code")
		}
		s.expect(t, false, lee, code(0), "another user's code")
		s.expect(t, true, kim, code(-1), "the last code")
		s.expect(t, false, kim, code(-1), "the same again")
		s.expect(t, true, kim, " "+code(1)[:3]+"\u00a0"+code(1)[3:], "the next code, as an app spaces it")
		s.expect(t, false, kim, code(0), "a code before a used one")
	})
}

func TestRecoveryCodesAndReset(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newSite(t, db, "a"), t.Context()
		kim, lee := s.enrol(t, "kim"), s.enrol(t, "lee")
		left := func(m member, want int) {
			t.Helper()
			if got, err := s.RecoveryCodesLeft(ctx, m.User); got != want || err != nil {
				t.Errorf("%s has %d codes left, want %d: %v", m.Username, got, want, err)
			}
		}
		s.expect(t, false, lee, kim.recovery[0], "another user's code")
		s.expect(t, true, kim, kim.recovery[0], "a recovery code")
		s.expect(t, false, kim, kim.recovery[0], "the same again")
		s.expect(t, true, kim, strings.NewReplacer("-", " ", "O", "0", "L", "1").Replace(strings.ToUpper(kim.recovery[1])), "as copied from paper")
		left(kim, 8)

		fresh, err := s.NewRecoveryCodes(ctx, kim.User)
		must(t, err)
		s.expect(t, false, kim, kim.recovery[2], "a replaced code")
		s.expect(t, true, kim, fresh[0], "a new code")

		must(t, s.Reset(ctx, kim.User))
		if enrolled, err := s.Enrolled(ctx, kim.User); enrolled || err != nil {
			t.Errorf("after a reset: Enrolled = %t, %v", enrolled, err)
		}
		left(kim, 0)
		left(lee, 10)
		must(t, s.auth.Store().Users().Delete(ctx, lee.ID))
		left(lee, 0)
	})
}

func TestRacesHaveOneWinner(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newSite(t, db, "a"), t.Context()
		kim, lee := s.enrol(t, "kim"), s.begin(t, "lee")
		newcomer, err := s.auth.CreateUser(ctx, regent.NewUser{Username: "max"})
		must(t, err)
		var secrets sync.Map
		for name, try := range map[string]func() (bool, error){
			"a code":          func() (bool, error) { return s.Verify(ctx, kim.User, appCode(kim.secret, s.now)) },
			"a recovery code": func() (bool, error) { return s.Verify(ctx, kim.User, kim.recovery[0]) },
			"a confirmation": func() (bool, error) {
				_, err := s.Confirm(ctx, lee.User, appCode(lee.secret, s.now))
				if errors.Is(err, authn.ErrWrongCode) || errors.Is(err, authn.ErrAlreadyEnrolled) {
					return false, nil
				}
				return true, err
			},
			"a first secret": func() (bool, error) {
				enrolment, err := s.Begin(ctx, newcomer)
				_, seen := secrets.LoadOrStore(enrolment.Secret, true)
				return !seen, err
			},
		} {
			if n := winners(t, try); n != 1 {
				t.Errorf("%s had %d winners", name, n)
			}
		}

		winners(t, func() (bool, error) { _, err := s.NewRecoveryCodes(ctx, kim.User); return true, err })
		if n, err := s.RecoveryCodesLeft(ctx, kim.User); n != 10 || err != nil {
			t.Errorf("after replacing the codes many times at once there are %d: %v", n, err)
		}
	})
}

func TestTheTablesGiveNothingAway(t *testing.T) {
	t.Parallel()
	db, ctx := dbtest.SQLite(t), t.Context()
	s := newSite(t, db, "a")
	kim, lee := s.enrol(t, "kim"), s.enrol(t, "lee")
	var stored []string
	must(t, db.NewRaw("SELECT secret FROM regent_totp UNION ALL SELECT digest FROM regent_recovery_code").Scan(ctx, &stored))
	for _, secret := range append(kim.recovery, kim.secret) {
		if len(stored) != 22 || slices.ContainsFunc(stored, func(v string) bool {
			return strings.Contains(v, secret) || strings.Contains(v, strings.ReplaceAll(secret, "-", ""))
		}) {
			t.Fatalf("%s is among %q", secret, stored)
		}
	}

	_, err := db.ExecContext(ctx, "UPDATE regent_totp SET secret = (SELECT secret FROM regent_totp WHERE user_id = ?)", lee.ID)
	must(t, err)
	if ok, err := s.Verify(ctx, kim.User, appCode(lee.secret, s.now)); ok || err == nil {
		t.Errorf("with Lee's secret in Kim's row: Verify = %t, %v", ok, err)
	}
}

func TestChangingTheSecretKey(t *testing.T) {
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, db *bun.DB) {
		old, both, current, ctx := newSite(t, db, "a"), newSite(t, db, "b", "a"), newSite(t, db, "b"), t.Context()
		kim, lee := old.enrol(t, "kim"), current.enrol(t, "lee")

		// With the old key dropped too soon, the factor stays on and recovery codes work.
		if ok, err := current.Verify(ctx, kim.User, appCode(kim.secret, old.now)); ok || err == nil || !strings.Contains(err.Error(), "SecretKeyFallbacks") {
			t.Errorf("without the old key: Verify = %t, %v", ok, err)
		}
		current.expect(t, true, kim, kim.recovery[0], "a recovery code without the old key")
		if _, err := totp.Rekey(ctx, current.Enroller); err == nil || !strings.Contains(err.Error(), "in all: 1") {
			t.Errorf("Rekey without the old key: %v", err)
		}

		both.expect(t, true, kim, appCode(kim.secret, old.now), "under a fallback")
		for _, want := range []int{1, 0} {
			if n, err := totp.Rekey(ctx, both.Enroller); n != want || err != nil {
				t.Errorf("Rekey = %d, %v; want %d", n, err, want)
			}
		}
		current.expect(t, false, kim, appCode(kim.secret, old.now), "a used code after Rekey")
		for _, m := range []member{kim, lee} {
			current.expect(t, true, m, appCode(m.secret, old.now.Add(step)), "after Rekey")
		}
	})
}

func TestSignInWaitsForTheCode(t *testing.T) {
	t.Parallel()
	dbtest.EachSite(t, func(t *testing.T, db *bun.DB) {
		s, ctx := newSite(t, db, "a"), t.Context()
		kim := s.enrol(t, "kim")
		session, err := s.auth.Sessions().Load(ctx, "")
		must(t, err)
		if err := s.auth.Login(ctx, session, kim.User, authn.SiteDefault); !errors.Is(err, authn.ErrSecondFactor) {
			t.Fatalf("Login: %v", err)
		}
		if _, err := s.auth.VerifySecondFactor(ctx, session, appCode(kim.secret, s.now.Add(-step))); !errors.Is(err, authn.ErrRefused) {
			t.Errorf("a used code: %v", err)
		}
		if user, err := s.auth.VerifySecondFactor(ctx, session, appCode(kim.secret, s.now)); err != nil || user.ID != kim.ID {
			t.Errorf("the right code: %v, %v", user, err)
		}
	})
}

func TestWiringMistakesAreErrors(t *testing.T) {
	t.Parallel()
	factor := totp.New(totp.Config{})
	_, err := regent.New(t.Context(), regent.Config{DB: dbtest.SQLite(t), SecretKey: strings.Repeat("k", 32), SecondFactor: factor})
	if err == nil || !strings.Contains(err.Error(), "Issuer") {
		t.Errorf("with no issuer: %v", err)
	}
	if _, err := factor.Enrolled(t.Context(), &authn.User{ID: 1}); err == nil || !strings.Contains(err.Error(), "Auth.SecondFactor") {
		t.Errorf("used without a site: %v", err)
	}
}
