package totp_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authn/totp"
)

const step = 30 * time.Second

// A site has the factor, and a clock that the test moves.
type site struct {
	authn.Enroller
	auth *regent.Auth
	now  time.Time
}

// newSite derives its secret key from the first of keys, and fallbacks from the rest.
func newSite(t *testing.T, db *bun.DB, keys ...string) *site {
	t.Helper()
	s := &site{now: time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)}
	for i, key := range keys {
		keys[i] = strings.Repeat(key, 32)
	}
	var err error
	s.auth, err = regent.New(t.Context(), regent.Config{
		DB:                 db,
		SecretKey:          keys[0],
		SecretKeyFallbacks: keys[1:],
		SiteName:           "News & Views: daily",
		SecondFactor:       totp.New(totp.Config{}),
		Passwords:          regent.PasswordConfig{Hashing: password.InsecureTestConfig()},
		Now:                func() time.Time { return s.now },
	})
	must(t, err)
	must(t, s.auth.Migrate(t.Context()))
	s.Enroller = s.auth.SecondFactor().(authn.Enroller)
	return s
}

type member struct {
	*authn.User
	secret   string
	recovery []string
}

// begin adds a user who has scanned the QR code.
func (s *site) begin(t *testing.T, username string) member {
	t.Helper()
	user, err := s.auth.CreateUser(t.Context(), regent.NewUser{Username: username, Password: "secret"})
	must(t, err)
	enrolment, err := s.Begin(t.Context(), user)
	must(t, err)
	return member{User: user, secret: enrolment.Secret}
}

// enrol adds a user who confirmed with the code of the step before this one.
func (s *site) enrol(t *testing.T, username string) member {
	t.Helper()
	m := s.begin(t, username)
	var err error
	m.recovery, err = s.Confirm(t.Context(), m.User, appCode(m.secret, s.now.Add(-step)))
	must(t, err)
	return m
}

func (s *site) expect(t *testing.T, want bool, m member, code, what string) {
	t.Helper()
	if got, err := s.Verify(t.Context(), m.User, code); got != want || err != nil {
		t.Errorf("%s: Verify = %t, %v", what, got, err)
	}
}

// appCode is what an authenticator app shows. It shares no code with the package.
func appCode(secret string, at time.Time) string {
	key, _ := base32.StdEncoding.DecodeString(secret)
	mac := hmac.New(sha1.New, key)
	mac.Write(binary.BigEndian.AppendUint64(nil, uint64(at.Unix()/30)))
	sum := mac.Sum(nil)
	return fmt.Sprintf("%06d", binary.BigEndian.Uint32(sum[sum[19]&15:])&(1<<31-1)%1_000_000)
}

// winners runs try many times at once, and counts the successes.
func winners(t *testing.T, try func() (bool, error)) int {
	t.Helper()
	var won atomic.Int32
	var all sync.WaitGroup
	start := make(chan struct{})
	for range 8 {
		all.Go(func() {
			<-start
			if ok, err := try(); err != nil {
				t.Error(err)
			} else if ok {
				won.Add(1)
			}
		})
	}
	close(start)
	all.Wait()
	return int(won.Load())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
