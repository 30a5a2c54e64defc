// Package password hashes, verifies and validates passwords in Django's
// encoding.
//
// A [Hasher] writes argon2id or PBKDF2 and verifies every form that Django has
// written: pbkdf2_sha256, pbkdf2_sha1, argon2, bcrypt_sha256, bcrypt, scrypt,
// sha1, md5, unsalted_sha1, unsalted_md5 and crypt. It spends the configured
// work on every attempt, so that the time of an answer does not tell whether an
// account exists, and it bounds the number of hashes in progress.
//
// [Algorithm], [ConfigOf], [IsUsable] and [Check] read a stored hash without
// hashing. [Unusable] and [Random] make passwords.
//
// [Validators] decide whether a new password is good enough;
// [DefaultValidators] are Django's four.
package password
