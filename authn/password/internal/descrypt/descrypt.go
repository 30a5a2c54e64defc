// Package descrypt is the traditional DES-based crypt(3), kept so that owners of
// very old hashes can sign in once and get a better one. crypto/des cannot serve:
// the salt alters DES's expansion step.
package descrypt

import "strings"

const alphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// Hash returns the salt followed by the 11 characters of the digest. Only the low
// 7 bits of the first 8 bytes of password count. The salt must be of the
// characters ./0-9A-Za-z.
func Hash(password string, salt [2]byte) string {
	keys, expansion := roundKeys(password), saltedExpansion(salt)

	// Encrypt zero 25 times. Between two encryptions the final and the initial
	// permutation cancel, and zero is its own permutation.
	var left, right uint64
	for range 25 {
		for _, key := range keys {
			left, right = right, left^substitute(permute(right, 32, expansion[:])^key)
		}
		left, right = right, left
	}
	block := permute(left<<32|right, 64, finalPermutation[:])

	out := salt[:]
	for range 11 {
		out = append(out, alphabet[block>>58])
		block <<= 6
	}
	return string(out)
}

func roundKeys(password string) (keys [16]uint64) {
	var key uint64
	for i := range min(len(password), 8) {
		key |= uint64(password[i]<<1) << (56 - 8*i)
	}
	const half = 1<<28 - 1
	key = permute(key, 64, keyChoice1[:])
	c, d := key>>28, key&half
	for i, n := range keyRotations {
		c, d = (c<<n|c>>(28-n))&half, (d<<n|d>>(28-n))&half
		keys[i] = permute(c<<28|d, 56, keyChoice2[:])
	}
	return keys
}

// saltedExpansion is DES's E table, with entries i and i+24 swapped for each bit
// i that the salt sets.
func saltedExpansion(salt [2]byte) (table [48]uint8) {
	for i := range uint8(len(table)) {
		table[i] = (i/6*4+i%6+31)%32 + 1
	}
	bits := strings.IndexByte(alphabet, salt[0]) | strings.IndexByte(alphabet, salt[1])<<6
	for i := range 12 {
		if bits>>i&1 == 1 {
			table[i], table[i+24] = table[i+24], table[i]
		}
	}
	return table
}

// substitute takes 48 bits through the S-boxes and the permutation P.
func substitute(in uint64) uint64 {
	var out uint64
	for i := range sBoxes {
		six := in >> (42 - 6*i) & 63
		row, column := six>>4&2|six&1, six>>1&15
		out = out<<4 | uint64(sBoxes[i][row][column])
	}
	return permute(out, 32, roundPermutation[:])
}

// permute picks bits of in, which the tables number from 1 at the top of width.
func permute(in uint64, width uint8, table []uint8) (out uint64) {
	for _, bit := range table {
		out = out<<1 | in>>(width-bit)&1
	}
	return out
}
