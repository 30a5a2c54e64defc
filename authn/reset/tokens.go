package reset

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/internal/redact"
)

// DefaultTimeout is how long a token lasts unless configured, as in Django.
const DefaultTimeout = 3 * 24 * time.Hour

const (
	keySalt = "django.contrib.auth.tokens.PasswordResetTokenGenerator"
	// 13 digits of base 36, a hyphen and 32 of hex.
	maxTokenLength = 46
	// More than any two wall clocks differ. The signed text runs the stamp into the
	// address, so a token for 1kim@example.org is also one for kim@example.org with
	// a stamp ten times as large, which would never expire.
	maxSecondsAhead = 48 * 60 * 60
)

// Tokens makes and checks reset tokens. It must be safe for concurrent use.
type Tokens interface {
	// Make returns a token that is safe in one segment of a URL's path.
	Make(ctx context.Context, user *authn.User) (string, error)
	// Check reports whether token is user's and has not expired. It must use
	// nothing up, since mail scanners open links, and it must refuse the token
	// once user.Password has changed, which is what makes a link single-use. An
	// error means that it could not tell.
	Check(ctx context.Context, user *authn.User, token string) (bool, error)
}

// Config holds the settings of Django's token maker.
type Config struct {
	// SecretKey signs tokens. Required.
	SecretKey string
	// SecretKeyFallbacks are earlier keys, whose tokens are still accepted. The
	// default is none.
	SecretKeyFallbacks []string
	// Timeout is how long a token lasts. The default is [DefaultTimeout].
	Timeout time.Duration
	// TimeZone is the TIME_ZONE of a Django site that shares the tokens, since
	// Django counts time on the wall clock. The default is UTC.
	TimeZone *time.Location
	// LocalTimes says that the Django site has USE_TZ = False, and so knows a user's
	// last sign-in by the wall clock too. The default is false.
	LocalTimes bool
	// Now is the clock. The default is [time.Now].
	Now func() time.Time
}

// NewTokens returns a maker of Django's tokens. They are signed, not stored, and
// end when they expire or when the user's password, e-mail address or last
// sign-in changes.
func NewTokens(config Config) (Tokens, error) {
	secrets := append([]string{config.SecretKey}, config.SecretKeyFallbacks...)
	if slices.Contains(secrets, "") {
		return nil, errors.New("reset: SecretKey and each of SecretKeyFallbacks must not be empty")
	}
	if config.Timeout < 0 {
		return nil, errors.New("reset: Timeout must not be negative")
	}
	s := &signer{
		timeout:   cmp.Or(config.Timeout, DefaultTimeout),
		zone:      cmp.Or(config.TimeZone, time.UTC),
		loginZone: time.UTC,
		now:       config.Now,
	}
	if config.LocalTimes {
		s.loginZone = s.zone
	}
	if s.now == nil {
		s.now = time.Now
	}
	for _, secret := range secrets {
		s.keys = append(s.keys, sha256.Sum256([]byte(keySalt+secret)))
	}
	return s, nil
}

type signer struct {
	redact.Opaque
	keys            [][sha256.Size]byte
	timeout         time.Duration
	zone, loginZone *time.Location
	now             func() time.Time
}

func (s *signer) Make(_ context.Context, user *authn.User) (string, error) {
	if !user.IsAuthenticated() {
		return "", errors.New("reset: the anonymous user has no password to reset")
	}
	return s.sign(s.keys[0], user, s.stamp()), nil
}

func (s *signer) Check(_ context.Context, user *authn.User, token string) (bool, error) {
	if !user.IsAuthenticated() || len(token) > maxTokenLength {
		return false, nil
	}
	made, ok := stampOf(token)
	if age := s.stamp() - made; !ok || age > int64(s.timeout/time.Second) || age < -maxSecondsAhead {
		return false, nil
	}
	return slices.ContainsFunc(s.keys, func(key [sha256.Size]byte) bool {
		return hmac.Equal([]byte(s.sign(key, user, made)), []byte(token))
	}), nil
}

// stamp counts the seconds since 2001 began, on the site's wall clock.
func (s *signer) stamp() int64 {
	now := s.now().In(s.zone)
	_, offset := now.Zone()
	return now.Unix() + int64(offset) - time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
}

func stampOf(token string) (int64, bool) {
	digits, _, _ := strings.Cut(token, "-")
	stamp, err := strconv.ParseInt(digits, 36, 64)
	return stamp, err == nil
}

func (s *signer) sign(key [sha256.Size]byte, user *authn.User, stamp int64) string {
	lastLogin := ""
	if user.LastLogin != nil {
		lastLogin = user.LastLogin.In(s.loginZone).Format(time.DateTime)
	}
	mac := hmac.New(sha256.New, key[:])
	mac.Write(fmt.Appendf(nil, "%d%s%s%d%s", user.ID, user.Password, lastLogin, stamp, user.Email))

	// Django keeps every other digit, to shorten the link.
	digits := hex.EncodeToString(mac.Sum(nil))
	token := append(strconv.AppendInt(nil, stamp, 36), '-')
	for i := 0; i < len(digits); i += 2 {
		token = append(token, digits[i])
	}
	return string(token)
}
