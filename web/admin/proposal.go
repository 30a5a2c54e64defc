package admin

import "encoding/json"

// These are the input of policies/escalation.rego. docs/admin.md describes each field.
type (
	escalation struct {
		Change          proposal   `json:"change"`
		Target          privileges `json:"target"`
		Actor           privileges `json:"actor"`
		Rules           ruleFacts  `json:"rules"`
		OtherSuperusers int        `json:"other_superusers"`
		// Members are those of a group from which permissions are taken.
		Members list[privileges] `json:"members"`
		// Gains and Losses are empty until the change has been tried.
		Gains  list[string] `json:"gains"`
		Losses list[string] `json:"losses"`
	}
	proposal struct {
		Kind   string       `json:"kind"`
		Action string       `json:"action"`
		Fields list[string] `json:"fields"`
		Gives  holdings     `json:"gives"`
		Takes  holdings     `json:"takes"`
	}
	holdings struct {
		Flags       list[string] `json:"flags"`
		Groups      list[string] `json:"groups"`
		Permissions list[string] `json:"permissions"`
		// GroupPermissions are those that come with Groups.
		GroupPermissions list[string] `json:"group_permissions"`
		Grants           list[grant]  `json:"grants"`
	}
	grant struct {
		Permission string `json:"permission"`
		Model      string `json:"model"`
		Key        string `json:"key"`
	}
	// privileges are what a user or a group has before the change.
	privileges struct {
		holdings
		ID       int64             `json:"id"`
		IsPublic bool              `json:"is_public"`
		Allowed  list[string]      `json:"allowed"`
		Exceeds  list[string]      `json:"exceeds"`
		Profile  map[string]string `json:"profile"`
		Members  int               `json:"members"`
		// HasPublic and IsTooLarge are about a group's members.
		HasPublic  bool `json:"has_public"`
		IsTooLarge bool `json:"is_too_large"`
	}
	ruleFacts struct {
		Reads             list[string]        `json:"reads"`
		RestrictingGroups map[string][]string `json:"limits"`
	}
)

func (p proposal) movesGrants() bool { return len(p.Gives.Grants)+len(p.Takes.Grants) > 0 }

// A list is never null in JSON.
type list[T any] []T

// MarshalJSON writes an empty list for a nil one.
func (l list[T]) MarshalJSON() ([]byte, error) { return json.Marshal(append([]T{}, l...)) }
