package authn

import "time"

// A Token describes a bearer token. Its secret is shown once, when it is
// issued; only a hash is stored.
type Token struct {
	// ID names the token for revoking it. It cannot be used to sign in.
	ID     string `json:"id"`
	UserID int64  `json:"user_id"`
	// Name reminds the owner what the token is for.
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
}
