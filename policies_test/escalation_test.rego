package regent.escalation_test

import data.regent.escalation
import data.regent.fixtures_test as given

_nothing := {"flags": [], "groups": [], "permissions": [], "group_permissions": [], "grants": []}

_story := {"permission": given.perm, "model": "news.story", "key": "1"}

_other_story := object.union(_story, {"key": "2"})

_author := object.union(given.active, {"is_staff": true, "groups": ["Desk"], "group_permissions": [given.perm]})

# The author, 7, changes nothing about the user 8, who holds nothing.
_base := {
	"user": given.on_model(_author).user,
	"actor": {"allowed": [given.perm], "grants": [_story], "profile": {"profile.team": "red"}},
	"change": {"kind": "user", "action": "change", "fields": [], "gives": _nothing, "takes": _nothing},
	"target": object.union(_nothing, {"id": 8, "is_public": false, "allowed": [], "profile": {}, "members": 0}),
	"rules": {"reads": [], "limits": {}},
	"other_superusers": 1,
}

_as_root := {"user": {"is_superuser": true}}

_root := {"flags": ["is_active", "is_staff", "is_superuser"]}

_limited := {"limits": {given.perm: ["Desk"]}}

_decide(facts) := decision if {
	# regal ignore:with-outside-test-context,external-reference
	decision := escalation.decision with input as object.union(_base, facts)
}

_allowed(facts) if _decide(facts) == {"allow": true, "refusals": set()}

# It is refused at this field alone, and not to a superuser.
_refused(field, facts) if {
	decision := _decide(facts)
	decision.allow == false
	{refusal.field | some refusal in decision.refusals} == {field}
	_allowed(object.union(facts, _as_root))
}

test_only_staff_change_anything if {
	_allowed({})
	_decide({"user": {"is_staff": false}}).allow == false
}

test_what_the_author_holds_can_be_given_and_taken if {
	held := {"flags": ["is_staff"], "groups": ["Desk"], "permissions": [given.perm], "grants": [_story]}
	_allowed({"change": {"gives": held}})
	_allowed({"change": {"takes": held}})
}

test_what_the_author_lacks_cannot_be_given_or_taken if {
	every way in ["gives", "takes"] {
		_refused("is_superuser", {"change": {way: {"flags": ["is_superuser"]}}})
		_refused("groups", {"change": {way: {"groups": ["Board"]}}})
		_refused("permissions", {"change": {way: {"permissions": ["auth.delete_user"]}}})
		_refused("permission", {"change": {way: {"grants": [_other_story]}}})
	}
}

test_a_permission_that_is_denied_or_only_ruled_cannot_be_given if {
	giving := {"gives": {"permissions": [given.perm]}}
	_refused("permissions", {"change": giving, "actor": {"allowed": []}})
	_refused("permissions", {"change": giving, "user": {"group_permissions": []}})
}

test_the_author_gives_themselves_nothing_and_leaves_no_group if {
	_refused("", {"target": {"id": 7}, "change": {"gives": {"permissions": [given.perm]}}})
	_refused("", {"target": {"id": 7}, "change": {"gives": {"grants": [_story]}}})
	_refused("groups", {"target": {"id": 7}, "change": {"takes": {"groups": ["Desk"]}}})
	_allowed({"target": {"id": 7, "grants": [_other_story]}, "change": {"fields": ["password"]}})
}

test_a_permission_stays_within_the_group_that_limits_it if {
	_refused("", {"rules": _limited, "change": {"gives": {"permissions": [given.perm]}}})
	_refused("", {"rules": _limited, "change": {"gives": {"group_permissions": [given.perm]}}})
	_allowed({"rules": _limited, "change": {"gives": {"permissions": [given.perm], "groups": ["Desk"]}}})
	_refused("groups", {
		"rules": _limited,
		"target": {"groups": ["Desk"], "permissions": [given.perm]},
		"change": {"takes": {"groups": ["Desk"]}},
	})
}

test_each_way_to_hold_more_guards_the_password if {
	every facts in [
		{"target": {"exceeds": [given.perm]}},
		{"target": {"flags": ["is_superuser"]}},
		{"target": {"groups": ["Board"]}},
		{"target": {"allowed": ["auth.delete_user"]}},
		{"target": {"permissions": ["auth.delete_user"]}},
		{"target": {"grants": [_other_story]}},
		{"target": {"profile": {"profile.team": "blue"}}},
		{"target": {"permissions": [given.perm]}, "rules": _limited},
	] {
		_refused("password", object.union(facts, {"change": {"fields": ["password"]}}))
	}
}

test_an_equal_does_not_hold_more if {
	_allowed({"change": {"fields": ["password"]}, "target": {
		"flags": ["is_active", "is_staff"],
		"groups": ["Desk"],
		"permissions": [given.perm],
		"allowed": [given.perm],
		"grants": [_story],
		"profile": {"profile.team": "red"},
	}})
}

test_a_stronger_user_is_not_taken_over_woken_or_weakened if {
	stronger := {"groups": ["Board", "Desk"]}
	every field in ["username", "email", "second_factor", "sessions", "tokens", "profile.phone"] {
		_refused(field, {"target": stronger, "change": {"fields": [field]}})
	}
	_refused("is_active", {"target": stronger, "change": {"gives": {"flags": ["is_active"]}}})
	_refused("is_active", {"target": stronger, "change": {"takes": {"flags": ["is_active"]}}})
	_refused("groups", {"target": stronger, "change": {"takes": {"groups": ["Desk"]}}})
	_refused("", {"target": stronger, "change": {"action": "delete"}})
	_allowed({"target": stronger, "change": {"fields": ["last_name"], "gives": {"grants": [_story]}}})
}

test_a_stronger_user_loses_nothing_by_joining_a_group if {
	joining := {"change": {"gives": {"groups": ["Desk"]}}, "losses": [given.perm]}
	_allowed(joining)
	_refused("", object.union(joining, {"target": {"groups": ["Board"]}}))
}

test_a_change_by_which_somebody_gains_is_for_superusers if {
	_allowed({"gains": []})
	_refused("", {"gains": [given.perm]})
}

test_a_limit_does_not_stop_a_change_that_gains_nothing if {
	_allowed({"rules": _limited, "gains": [], "change": {"gives": {"group_permissions": [given.perm]}}})
}

test_only_a_superuser_is_not_compared if {
	escalation.skip_comparison with input as given.on_model(given.superuser)
	not escalation.skip_comparison with input as given.on_model(_author)
}

test_the_author_gives_nothing_to_their_own_group if {
	every gives in [{"permissions": [given.perm]}, {"grants": [_story]}] {
		change := {"kind": "group", "gives": gives}
		_refused("", {"change": change, "target": {"groups": ["Desk"]}})
		_allowed({"change": change, "target": {"groups": ["Board"]}})
	}
}

test_nothing_is_taken_from_the_group_of_a_stronger_user if {
	taking := {"kind": "group", "takes": {"permissions": [given.perm]}}
	stronger := object.union(_base.target, {"groups": ["Board"]})
	_allowed({"change": taking, "members": [_base.target, object.union(stronger, {"id": 7})]})
	_refused("permissions", {"change": taking, "members": [_base.target, stronger]})
}

test_a_group_too_large_to_compare_is_for_superusers if _refused("", {"target": {"is_too_large": true}})

test_the_public_is_for_superusers if {
	_refused("", {"target": {"is_public": true}})
	_refused("", {"change": {"kind": "group"}, "target": {"has_public": true}})
}

test_not_even_a_superuser_deletes_renames_or_opens_the_public_row if {
	every change in [{"action": "delete"}, {"fields": ["username"]}, {"fields": ["password"]}] {
		facts := object.union(_as_root, {"change": change})
		_allowed(facts)
		_decide(object.union(facts, {"target": {"is_public": true}})).allow == false
	}
	_allowed(object.union(_as_root, {"target": {"is_public": true}, "change": {"gives": {"groups": ["Desk"]}}}))
}

test_a_field_that_rules_read_is_for_superusers if {
	_refused("email", {"rules": {"reads": ["email"]}, "change": {"fields": ["email"]}})
	_allowed({"rules": {"reads": ["email"]}, "change": {"fields": ["username"]}})
}

test_a_name_or_address_may_be_set_if_nobody_gains_by_it if {
	every field in ["username", "email"] {
		_allowed({"rules": {"reads": [field]}, "change": {"fields": [field]}, "gains": []})
	}
	_refused("profile.team", {"rules": {"reads": ["profile.team"]}, "change": {"fields": ["profile.team"]}, "gains": []})
}

test_a_new_user_may_start_with_the_profile_of_the_author if {
	adding := {"rules": {"reads": ["profile.team"]}, "change": {"action": "add", "fields": ["profile.team"]}}
	_allowed(object.union(adding, {"target": {"profile": {"profile.team": "red"}}}))
	_refused("profile.team", object.union(adding, {"target": {"profile": {"profile.team": "blue"}}}))
}

test_a_group_is_not_renamed_nor_deleted_with_its_members if {
	_refused("name", {"change": {"kind": "group", "fields": ["name"]}})
	_allowed({"change": {"kind": "group", "action": "add", "fields": ["name"]}})
	_refused("", {"change": {"kind": "group", "action": "delete"}, "target": {"members": 1}})
	_allowed({"change": {"kind": "group", "action": "delete"}})
}

test_the_last_active_superuser_stays if {
	demotions := [{"takes": {"flags": [flag]}} | some flag in _root.flags]
	every change in array.concat([{"action": "delete"}], demotions) {
		facts := object.union(_as_root, {"target": _root, "change": change})
		_allowed(facts)
		_decide(object.union(facts, {"other_superusers": 0})).allow == false
	}
}
