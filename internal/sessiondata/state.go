package sessiondata

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// The values that Django's login writes.
const (
	UserID      = "_auth_user_id"
	UserBackend = "_auth_user_backend"
	UserHash    = "_auth_user_hash"
)

// Reserved reports whether an application must not write the value called name.
func Reserved(name string) bool {
	return name == expiryName || strings.HasPrefix(name, "_auth_user_") || strings.HasPrefix(name, "_regent_")
}

// A Row is a session as the database holds it.
type Row struct {
	Key     string
	Data    string
	Expires time.Time
}

// State is one session in memory. The zero State is new and empty.
type State struct {
	row     Row
	members []member
	// changed names the values set or deleted since row was read.
	changed           []string
	needsNewSignature bool
	written           bool
	// browserDefault is the site's answer when the session has no expiry of its own.
	browserDefault bool
}

// Row returns the session as it was last read or written.
func (s *State) Row() Row { return s.row }

// Modified reports whether the values differ from the row's.
func (s *State) Modified() bool { return len(s.changed) > 0 || s.needsNewSignature }

// Written reports whether the row was saved or removed since it was loaded.
func (s *State) Written() bool { return s.written }

// Empty reports whether there are no values.
func (s *State) Empty() bool { return len(s.members) == 0 }

// Saved records that the values were stored as row.
func (s *State) Saved(row Row) {
	s.row, s.changed, s.needsNewSignature, s.written = row, nil, false, true
}

// Reset makes s new and empty, after its row has gone.
func (s *State) Reset() {
	*s = State{written: s.written || s.row.Key != "", browserDefault: s.browserDefault}
}

// Clone returns a copy to change, so that s stays whole if saving it fails.
func (s *State) Clone() *State {
	c := *s
	c.members, c.changed = slices.Clone(s.members), slices.Clone(s.changed)
	return &c
}

// Rebase puts the unsaved changes on top of latest, which another request wrote.
func (s *State) Rebase(latest *State) {
	merged := latest.Clone()
	for _, name := range s.changed {
		if i := s.index(name); i >= 0 {
			merged.put(s.members[i])
		} else {
			merged.Delete(name)
		}
	}
	s.row, s.members = merged.row, merged.members
}

// Names returns the names of the values, in the order they were added.
func (s *State) Names() []string {
	names := make([]string, len(s.members))
	for i, m := range s.members {
		names[i] = m.name
	}
	return names
}

// index finds the last member of that name, which is the one Python keeps.
func (s *State) index(name string) int {
	for i, m := range slices.Backward(s.members) {
		if m.name == name {
			return i
		}
	}
	return -1
}

// Raw returns the JSON of the value called name. The caller must not change it.
func (s *State) Raw(name string) ([]byte, bool) {
	if i := s.index(name); i >= 0 {
		return s.members[i].value, true
	}
	return nil, false
}

// Text returns the value called name if it is a string, else "".
func (s *State) Text(name string) string {
	raw, _ := s.Raw(name)
	text, _ := unquote(raw)
	return text
}

// SetRaw stores value, which is valid JSON, unless the session would outgrow its limit.
func (s *State) SetRaw(name string, value []byte) error {
	if !utf8.ValidString(name) {
		return errors.New("the name is not valid UTF-8")
	}
	m := newMember(name, value)
	size := len("{}") + m.size() - len(",")
	for _, other := range s.members {
		if other.name != name {
			size += other.size()
		}
	}
	if size > MaxBytes {
		return errTooLarge
	}
	s.put(m)
	return nil
}

// SetText stores one of Regent's own short strings.
func (s *State) SetText(name, text string) { s.put(newMember(name, quote(text))) }

// SetRecord stores one of Regent's own small structs of strings and numbers.
func SetRecord[T any](s *State, name string, record T) {
	raw, _ := json.Marshal(record) // Such a struct always marshals.
	s.put(newMember(name, raw))
}

// Record reads what [SetRecord] stored.
func Record[T any](s *State, name string) (record T, ok bool) {
	raw, ok := s.Raw(name)
	return record, ok && json.Unmarshal(raw, &record) == nil
}

func (s *State) put(m member) {
	switch i := s.index(m.name); {
	case i < 0:
		s.members = append(s.members, m)
	case bytes.Equal(s.members[i].value, m.value):
		return
	default:
		s.members[i] = m
	}
	s.markChanged(m.name)
}

// Delete removes the named values.
func (s *State) Delete(names ...string) {
	for _, name := range names {
		if s.index(name) >= 0 {
			s.members = slices.DeleteFunc(s.members, func(m member) bool { return m.name == name })
			s.markChanged(name)
		}
	}
}

func (s *State) markChanged(name string) {
	if !slices.Contains(s.changed, name) {
		s.changed = append(s.changed, name)
	}
}
