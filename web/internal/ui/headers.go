package ui

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
)

// policy allows the inlined stylesheet, and the styles, fonts and images of the
// site itself, which an application's own layout may link to.
func policy(style string) string {
	sum := sha256.Sum256([]byte(style))
	return "default-src 'none'; style-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) +
		"'; img-src 'self' data:; font-src 'self'; base-uri 'none'; frame-ancestors 'none'"
}

// SetHeaders marks a response as private, unframeable and free of scripts.
// [Pages.Render] calls it; a handler calls it first to cover its redirects too.
func (p *Pages) SetHeaders(w http.ResponseWriter) {
	h := w.Header()
	h.Set("Content-Security-Policy", p.policy)
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	// Under no-referrer a browser posts "Origin: null", which cross-origin
	// protection refuses on plain HTTP.
	h.Set("Referrer-Policy", "same-origin")
}
