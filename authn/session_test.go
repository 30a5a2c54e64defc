package authn_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/regent-auth/regent/authn"
)

func TestSessionValues(t *testing.T) {
	var s authn.Session
	if err := s.Set("big", int64(9007199254740993)); err != nil {
		t.Fatal(err)
	}
	var big int64
	if ok, err := s.Get("big", &big); !ok || err != nil || big != 9007199254740993 || !s.Modified() {
		t.Errorf("got %d, %t, %v", big, ok, err)
	}
	if ok, err := s.Get("big", new(string)); !ok || err == nil {
		t.Errorf("a number read as a string: %t, %v", ok, err)
	}
	s.ExpireAfter(0)
	s.Delete("_session_expiry")
	if !slices.Equal(s.Names(), []string{"big"}) || !s.EndsWithBrowser() {
		t.Errorf("a reserved value was listed or deleted: %q", s.Names())
	}
	s.Delete("big")
	if ok, err := s.Get("big", &big); ok || err != nil {
		t.Errorf("after Delete: %t, %v", ok, err)
	}
}

func TestSessionRefusesValues(t *testing.T) {
	for _, c := range []struct {
		name  string
		value any
		want  string
	}{
		{"_auth_user_id", "1", "reserved"},
		{"_regent_pending", "1", "reserved"},
		{"_session_expiry", 1, "reserved"},
		{"\xff", 1, "UTF-8"},
		{"f", func() {}, "unsupported"},
		{"long", strings.Repeat("x", 1<<20), "larger than"},
	} {
		var s authn.Session
		if err := s.Set(c.name, c.value); err == nil || !strings.Contains(err.Error(), c.want) || s.Modified() {
			t.Errorf("%q: got %v, want an error with %q and no change", c.name, err, c.want)
		}
	}
}

func TestSecretsStayOutOfLogs(t *testing.T) {
	s := new(authn.Session)
	if err := s.Set("card", "hunter2"); err != nil {
		t.Fatal(err)
	}
	for _, value := range []any{s, authn.Credentials{"password": "hunter2"}, &authn.User{ID: 1, Username: "kim", Password: "hunter2"}} {
		var out bytes.Buffer
		slog.New(slog.NewJSONHandler(&out, nil)).Info("seen", "value", value)
		fmt.Fprintf(&out, "%v %+v %s", value, value, value)
		if strings.Contains(out.String(), "hunter2") {
			t.Errorf("%T shows its secret: %s", value, &out)
		}
	}
}
