package totp

import (
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/hotp"
)

// Six digits, 30 seconds and SHA-1 are the only settings that every app follows.
const (
	codeLength  = 6
	stepSeconds = 30
)

// stepOf returns the time step whose code this is. The steps next to the present
// one count too, for a slow typist or a drifting clock. The latest is tried first,
// so that a code which two steps share is used up for both.
func stepOf(code, secret string, now time.Time) (int64, bool) {
	present := now.Unix() / stepSeconds
	for step := present + 1; step >= present-1 && step >= 0; step-- {
		ok, err := hotp.ValidateCustom(code, uint64(step), secret, hotp.ValidateOpts{Digits: codeLength, Algorithm: otp.AlgorithmSHA1})
		if ok && err == nil {
			return step, true
		}
	}
	return 0, false
}
