package regent_test

import data.regent
import data.regent.fixtures_test as given

test_nothing_is_allowed_by_default if {
	every user in [given.anonymous, given.inactive, given.active] {
		regent.allow == false with input as given.on_model(user)
		regent.allow == false with input as given.on_object(user)
	}
}

test_each_kind_of_grant_reaches_the_decision if {
	regent.allow with input as given.on_model(given.holding(given.active, "permissions"))
	regent.allow with input as given.on_model(given.holding(given.active, "group_permissions"))
	regent.allow with input as given.granted(given.active, "user")
	regent.allow with input as given.granted(given.anonymous, "user")
	regent.allow with input as given.on_model(given.inactive) with data.rules.allow_inactive as true
}

test_an_active_superuser_is_allowed_despite_denials_and_vetoes if {
	check := object.union(given.on_object(given.superuser), {"vetoes": ["ldap"]})
	regent.allow with input as check with data.rules.deny as {"locked"}
}

test_an_inactive_superuser_is_refused if {
	regent.allow == false with input as given.on_model(object.union(given.superuser, {"is_active": false}))
}

test_a_denial_overrides_every_grant if {
	check := given.granted(given.active, "user")
	rules := {"allow": true, "allow_anyone": true, "deny": {"locked"}}
	regent.allow == false with input as check with data.rules as rules
	regent.deny == {"locked"} with input as check with data.rules as rules
}

test_a_veto_overrides_a_grant if {
	check := object.union(given.granted(given.active, "user"), {"vetoes": ["ldap"]})
	regent.allow == false with input as check
	regent.deny == {"a backend vetoes this check"} with input as check
}
