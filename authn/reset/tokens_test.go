package reset_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/reset"
)

var noon = time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)

func tokensAt(t testing.TB, now time.Time) reset.Tokens {
	t.Helper()
	tokens, err := reset.NewTokens(reset.Config{SecretKey: "key", Timeout: time.Hour, Now: func() time.Time { return now }})
	if err != nil {
		t.Fatal(err)
	}
	return tokens
}

func kim() *authn.User {
	return &authn.User{ID: 7, Password: "md5$salt$digest", Email: "kim@example.org", LastLogin: new(noon.Add(-time.Hour))}
}

func mustMake(t testing.TB, user *authn.User) string {
	t.Helper()
	token, err := tokensAt(t, noon).Make(t.Context(), user)
	if err != nil {
		t.Fatal(err)
	}
	return token
}

func TestWhatEndsAToken(t *testing.T) {
	token := mustMake(t, kim())
	for name, tc := range map[string]struct {
		after  time.Duration
		change func(*authn.User)
		want   bool
	}{
		"at the limit":    {time.Hour, func(*authn.User) {}, true},
		"past the limit":  {time.Hour + time.Second, func(*authn.User) {}, false},
		"new password":    {0, func(u *authn.User) { u.Password += "x" }, false},
		"new address":     {0, func(u *authn.User) { u.Email = "kim@example.net" }, false},
		"new sign-in":     {0, func(u *authn.User) { u.LastLogin = &noon }, false},
		"another user":    {0, func(u *authn.User) { u.ID++ }, false},
		"anonymous":       {0, func(u *authn.User) { u.ID = 0 }, false},
		"the same moment": {0, func(u *authn.User) { u.LastLogin = new(u.LastLogin.Add(999).In(time.FixedZone("", 3600))) }, true},
	} {
		user := kim()
		tc.change(user)
		if got, err := tokensAt(t, noon.Add(tc.after)).Check(t.Context(), user, token); got != tc.want || err != nil {
			t.Errorf("%s: Check = %t, %v", name, got, err)
		}
	}
}

func TestADigitCannotMoveFromTheAddressToTheStamp(t *testing.T) {
	before := kim()
	before.Email = "1" + before.Email
	digits, signature, _ := strings.Cut(mustMake(t, before), "-")
	stamp, err := strconv.ParseInt(digits, 36, 64)
	if err != nil {
		t.Fatal(err)
	}
	moved := strconv.FormatInt(stamp*10+1, 36) + "-" + signature
	if ok, _ := tokensAt(t, noon).Check(t.Context(), kim(), moved); ok {
		t.Error("the old address's token works for the new one")
	}
}

func TestNewTokensRefusesAnEmptyKey(t *testing.T) {
	for _, config := range []reset.Config{{}, {SecretKey: "key", SecretKeyFallbacks: []string{""}}} {
		if _, err := reset.NewTokens(config); err == nil {
			t.Errorf("%+v is accepted", config)
		}
	}
}

func FuzzCheck(f *testing.F) {
	good, tokens := mustMake(f, kim()), tokensAt(f, noon)
	for _, seed := range []string{good, "", "-", "+" + good, "0" + good, good + "-", good + "\n", strings.ToUpper(good), "1y2p0ij32e8e7-", "zzzzzzzzzzzzzz-0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, token string) {
		if ok, err := tokens.Check(t.Context(), kim(), token); ok != (token == good) || err != nil {
			t.Errorf("Check = %t, %v", ok, err)
		}
	})
}

func FuzzDecodeUID(f *testing.F) {
	for _, seed := range []string{"MjE", "MjE=", "Mj\nE", "MDIx", "LTE", "MA", "YWJj", "A", "", reset.EncodeUID(1<<63 - 1)} {
		f.Add(seed, int64(1<<63-1))
	}
	f.Fuzz(func(t *testing.T, uid string, id int64) {
		if got, ok := reset.DecodeUID(uid); ok && (got <= 0 || reset.EncodeUID(got) != uid) {
			t.Errorf("%q is read as %d", uid, got)
		}
		if got, ok := reset.DecodeUID(reset.EncodeUID(id)); ok != (id > 0) || ok && got != id {
			t.Errorf("%d comes back as %d, %t", id, got, ok)
		}
	})
}

func TestATokenOfASiteWithoutTimeZoneSupport(t *testing.T) {
	const fromDjango = "fco2c0-df01d1305dceebf31dfae1d0c8d4d739" // Django 3.2, USE_TZ = False, in Tokyo.
	tokens, err := reset.NewTokens(reset.Config{
		SecretKey: "key", TimeZone: time.FixedZone("JST", 9*3600), LocalTimes: true, Now: func() time.Time { return noon },
	})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := tokens.Make(t.Context(), kim()); got != fromDjango || err != nil {
		t.Errorf("Make = %q, %v", got, err)
	}
}
