package reset

import (
	"encoding/base64"
	"strconv"
)

// The base64 of the 19 digits of the largest ID.
const maxUIDLength = 26

// EncodeUID returns a user's ID as it stands in a link, Django's uidb64.
func EncodeUID(id int64) string {
	return base64.RawURLEncoding.EncodeToString(strconv.AppendInt(nil, id, 10))
}

// DecodeUID reverses [EncodeUID]. It accepts no other spelling.
func DecodeUID(uid string) (id int64, ok bool) {
	if len(uid) > maxUIDLength {
		return 0, false
	}
	digits, err := base64.RawURLEncoding.DecodeString(uid)
	if err != nil {
		return 0, false
	}
	id, err = strconv.ParseInt(string(digits), 10, 64)
	if err != nil || id <= 0 || EncodeUID(id) != uid {
		return 0, false
	}
	return id, true
}
