package ui

import "cmp"

// A Field is a labelled form control with its help and errors.
type Field struct {
	Name, Label string
	// ID tells apart two fields of one name on a page. Empty means "id_" and
	// the name, as in Django.
	ID string
	// Type is an input type, "textarea" or "select". Empty means "text".
	Type string
	// Value is what was typed. That of a password is never written to the page.
	Value   string
	Checked bool
	Options []Option

	// Autocomplete tells password managers what the field is, such as "username".
	Autocomplete string
	InputMode    string
	// Verbatim turns off a phone's capitals and spelling, for names and codes.
	Verbatim  bool
	Required  bool
	Disabled  bool
	Autofocus bool

	Help   []string
	Errors []string
}

// An Option is one choice of a select.
type Option struct {
	Value, Label string
	Selected     bool
}

// HTMLID returns the id of the control.
func (f Field) HTMLID() string { return cmp.Or(f.ID, "id_"+f.Name) }
