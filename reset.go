package regent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/regent-auth/regent/authn"
	"github.com/regent-auth/regent/authn/mail"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/authn/reset"
	"github.com/regent-auth/regent/internal/hidden"
)

const (
	maxEmailBytes = 254 * 4
	// Django lets accounts share an address.
	maxResetsPerRequest = 10
	maxResetTokenBytes  = 1024
)

// ErrInvalidResetLink means that a reset link is wrong, expired or used.
var ErrInvalidResetLink = errors.New("regent: the reset link is not valid; ask for a new one")

// A ResetRequest asks for a reset link by mail.
type ResetRequest struct {
	// Email is the address as it was typed.
	Email string
	// Compose writes the subject and body, once for each account that has the
	// address. Its recipients are ignored.
	Compose func(ResetLink) (mail.Message, error)
}

// A ResetLink holds what a reset mail is made of. The account pages take the link
// at SiteURL + "/accounts/reset/" + UID + "/" + Token + "/".
type ResetLink struct {
	User       *authn.User
	UID, Token string
	// SiteURL and SiteName are the configured ones, never a request's.
	SiteURL, SiteName string
	ValidFor          time.Duration
}

// Resets lets users choose a new password through a link: [Resets.Request] mails
// one, [Resets.Check] shows whose it is, and [Resets.Finish] uses it up.
type Resets struct{ a *Auth }

// Resets returns the site's password resets.
func (a *Auth) Resets() Resets { return Resets{a} }

// Enabled reports whether Config has the Mail and the SiteURL that
// [Resets.Request] needs.
func (rs Resets) Enabled() bool { return rs.a.config.Mail != nil && rs.a.config.SiteURL != "" }

// Request mails a link to each active account that has the address
// and a usable password of the site's own.
//
// Nothing tells the caller whether there was one: the mail goes out after the
// call has returned (see [Auth.WaitForMail]), and a failure to compose or send it
// is only logged. The error is [authn.ErrThrottled], or a failure of the database.
func (rs Resets) Request(ctx context.Context, request ResetRequest) error {
	if !rs.Enabled() || request.Compose == nil {
		return errors.New("regent: a password reset needs Config.Mail, Config.SiteURL and ResetRequest.Compose")
	}
	email := strings.TrimSpace(request.Email)
	if email == "" || len(email) > maxEmailBytes || !isText(email) {
		return nil
	}
	// Every request counts, known address or not.
	if _, err := rs.a.beginAttempt(ctx, "reset", email); err != nil {
		return err
	}
	users, err := rs.a.resettable(ctx, email)
	if err != nil {
		return err
	}
	if open, err := rs.a.mailboxOpen(ctx, email, users); !open {
		return err
	}
	for _, user := range users {
		report := func(err error) {
			rs.a.config.Logger.ErrorContext(ctx, "regent: a password reset mail was not sent", "user_id", user.ID, "error", err)
		}
		message, err := rs.a.composeReset(ctx, user, request)
		if err != nil {
			report(err)
			continue
		}
		rs.a.outbox.post(ctx, func(ctx context.Context) error { return rs.a.config.Mail.Send(ctx, message) }, report)
	}
	return nil
}

// mailboxOpen keeps many clients together from flooding one mailbox. That locks
// nobody out, since an account's count rises only when it is sent a link.
func (a *Auth) mailboxOpen(ctx context.Context, typed string, users []*authn.User) (bool, error) {
	// An unknown address is counted too, so that it takes as long.
	bucket := a.bucket("reset", "unknown", typed)
	if len(users) > 0 {
		bucket = a.bucket("reset", "mailbox", users[0].Email)
	}
	_, err := a.take(ctx, []string{bucket}, func(t map[string]hidden.Tally) []time.Time {
		if t[bucket].Hits > 2*a.config.Throttle.PerNameAndAddress {
			return []time.Time{t[bucket].Ends}
		}
		return nil
	})
	if errors.Is(err, authn.ErrThrottled) {
		return false, nil
	}
	return err == nil, err
}

func (a *Auth) resettable(ctx context.Context, email string) ([]*authn.User, error) {
	found, err := a.users.Find(ctx, "email", email)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		// A stand-in, so that an unknown address costs as many queries as a known one.
		found = []*authn.User{{ID: math.MaxInt32}}
	}
	var users []*authn.User
	for _, user := range found {
		owner, err := a.Backends().Owner(ctx, user)
		if err != nil {
			return nil, err
		}
		// The address is compared again because a collation may equate "ı" with "i".
		if owner == "" && user.IsActive && password.IsUsable(user.Password) && strings.EqualFold(user.Email, email) {
			if users = append(users, user); len(users) == maxResetsPerRequest {
				break
			}
		}
	}
	return users, nil
}

func (a *Auth) composeReset(ctx context.Context, user *authn.User, request ResetRequest) (mail.Message, error) {
	link, err := a.resetLink(ctx, user)
	if err != nil {
		return mail.Message{}, err
	}
	message, err := request.Compose(link)
	if err != nil {
		return mail.Message{}, err
	}
	return a.addressMail(user, message)
}

// Link makes a link for user and sends nothing. It also serves a
// user who has no password yet, as an invitation does. An external user is
// [authn.ErrExternalUser].
func (rs Resets) Link(ctx context.Context, user *authn.User) (ResetLink, error) {
	if !user.IsAuthenticated() {
		return ResetLink{}, authn.ErrUnauthenticated
	}
	// The token covers the stored hash and last sign-in, which user may lag behind.
	stored, err := rs.a.ownUser(ctx, user.ID)
	if err != nil {
		return ResetLink{}, err
	}
	return rs.a.resetLink(ctx, stored)
}

func (a *Auth) resetLink(ctx context.Context, user *authn.User) (ResetLink, error) {
	token, err := a.config.Passwords.ResetTokens.Make(ctx, user)
	if err != nil {
		return ResetLink{}, fmt.Errorf("regent: making a reset token: %w", err)
	}
	shown := *user
	shown.Password = "" // Templates get the link.
	return ResetLink{
		User: &shown, UID: reset.EncodeUID(user.ID), Token: token,
		SiteURL: a.config.SiteURL, SiteName: a.config.SiteName, ValidFor: a.config.Passwords.ResetTimeout,
	}, nil
}

// ownUser reads a user who does not belong to an external backend.
func (a *Auth) ownUser(ctx context.Context, id int64) (*authn.User, error) {
	user, err := a.users.ByID(ctx, id)
	if err != nil {
		return nil, err
	}
	owner, err := a.Backends().Owner(ctx, user)
	if err != nil {
		return nil, err
	}
	if owner != "" {
		return nil, fmt.Errorf("%w (%s)", authn.ErrExternalUser, owner)
	}
	return user, nil
}

// Check returns the user whose link this is, or
// [ErrInvalidResetLink]. It uses nothing up, so a mail scanner may open the link.
func (rs Resets) Check(ctx context.Context, uid, token string) (*authn.User, error) {
	id, ok := reset.DecodeUID(uid)
	if !ok || token == "" || len(token) > maxResetTokenBytes || !isText(token) {
		return nil, ErrInvalidResetLink
	}
	user, err := rs.a.ownUser(ctx, id)
	if errors.Is(err, authn.ErrNotFound) || errors.Is(err, authn.ErrExternalUser) {
		return nil, ErrInvalidResetLink
	}
	if err != nil {
		return nil, err
	}
	if ok, err = rs.a.config.Passwords.ResetTokens.Check(ctx, user, token); err != nil {
		return nil, fmt.Errorf("regent: checking a reset token: %w", err)
	}
	if !ok {
		return nil, ErrInvalidResetLink
	}
	return user, nil
}

// Finish makes raw the password of the link's user, which ends their
// sessions and their links. It signs nobody in, and leaves a second factor on.
//
// Of several uses of one link, one succeeds and the others get
// [ErrInvalidResetLink]. After [password.Violations], the link still works.
func (rs Resets) Finish(ctx context.Context, uid, token, raw string) (*authn.User, error) {
	user, err := rs.Check(ctx, uid, token)
	if err != nil {
		return nil, err
	}
	if err := rs.a.Passwords().Validate(ctx, user, raw); err != nil {
		return nil, err
	}
	// A site may have no validators.
	if err := (password.Validators{password.MinLength(1)}).Validate(ctx, raw, password.Owner{}); err != nil {
		return nil, err
	}
	encoded, err := rs.a.passwords.Hash(ctx, raw)
	if err != nil {
		return nil, err
	}
	// The token was checked against this hash, so only the first to replace it wins.
	replaced, err := rs.a.users.ReplacePassword(ctx, user.ID, user.Password, encoded)
	if err != nil {
		return nil, err
	}
	if !replaced {
		return nil, ErrInvalidResetLink
	}
	user.Password = encoded
	return user, nil
}

// completeReset fills in the token maker. It needs the clock.
func (c *Config) completeReset() (err error) {
	p := &c.Passwords
	if p.ResetTimeout != 0 && p.ResetTimeout < time.Second {
		return fmt.Errorf("regent: Config.Passwords.ResetTimeout is %v; it must be a second or more", p.ResetTimeout)
	}
	p.ResetTimeout = cmp.Or(p.ResetTimeout, reset.DefaultTimeout)
	if p.ResetTokens == nil {
		p.ResetTokens, err = reset.NewTokens(reset.Config{
			SecretKey:          c.SecretKey,
			SecretKeyFallbacks: c.SecretKeyFallbacks,
			Timeout:            p.ResetTimeout,
			TimeZone:           cmp.Or(c.Django.TimeZone, c.Storage.TimeZone),
			LocalTimes:         c.Storage.TimeZone != nil,
			Now:                c.Now,
		})
	}
	return err
}
