// Package totp is a second factor: the six-digit codes of an authenticator app
// (RFC 6238), with recovery codes for when the phone is lost.
//
// Put [New] in regent.Config.SecondFactor. Sign-in then asks enrolled users for a
// code, and the account pages and the admin site offer enrolment and reset. For
// pages of your own, Auth.SecondFactor is an [authn.Enroller].
//
// Each code works once. Secrets are stored encrypted under the site's secret key,
// so call [Rekey] after changing that key and before dropping the old one.
package totp
