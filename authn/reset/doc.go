// Package reset makes and checks the two parts of a password reset link, in
// Django's format: the user's ID ([EncodeUID], [DecodeUID]) and a token.
//
// [NewTokens] returns Django's token maker; [Tokens] is what to implement to
// replace it. The flow that mails the link and sets the password is in package
// regent.
package reset
