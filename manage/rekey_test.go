package manage_test

import (
	"strings"
	"testing"
	"time"

	otp "github.com/pquerna/otp/totp"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/totp"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

func TestRekeyLetsTheOldKeyGo(t *testing.T) {
	t.Parallel()
	ctx, app := t.Context(), bareApp(dbtest.SQLite(t))
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	run(t, app, "", "rekey").want(t, 2, "", "no secrets to encrypt")

	oldKey, newKey, now := strings.Repeat("o", 32), strings.Repeat("n", 32), time.Now()
	app.Config.SecondFactor, app.Config.Now = totp.New(totp.Config{Issuer: "News"}), func() time.Time { return now }
	app.Config.SecretKey = oldKey
	auth, err := regent.New(ctx, app.Config)
	ok(err)
	ok(auth.Migrate(ctx))
	kim, err := auth.CreateUser(ctx, regent.NewUser{Username: "kim"})
	ok(err)
	factor := auth.SecondFactor().(authn.Enroller)
	enrolment, err := factor.Begin(ctx, kim)
	ok(err)
	nextCode := func() string {
		now = now.Add(time.Minute)
		code, err := otp.GenerateCode(enrolment.Secret, now)
		ok(err)
		return code
	}
	_, err = factor.Confirm(ctx, kim, nextCode())
	ok(err)

	rekey := func(key string, fallbacks ...string) outcome {
		app.Config.SecretKey, app.Config.SecretKeyFallbacks = key, fallbacks
		return run(t, app, "", "rekey")
	}
	rekey("", oldKey).want(t, 2, "", "set REGENT_SECRET_KEY")
	rekey(newKey).want(t, 2, "", "no secret key opens")
	rekey(newKey, oldKey).want(t, 0, "", "Moved 1 secret")
	rekey(newKey).want(t, 0, "", "Moved 0 secrets")

	auth, err = regent.New(ctx, app.Config)
	ok(err)
	if right, err := auth.SecondFactor().Verify(ctx, kim, nextCode()); !right || err != nil {
		t.Errorf("without the old key, Kim's code gets %t, %v", right, err)
	}
}
