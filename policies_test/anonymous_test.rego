package regent.anonymous_test

import data.regent.anonymous
import data.regent.fixtures_test as given

test_allow_anyone_serves_everybody if {
	every user in [given.anonymous, given.inactive, given.active] {
		anonymous.allow with input as given.on_model(user) with data.rules.allow_anyone as true
	}
}

test_a_visitor_has_object_grants if anonymous.allow with input as given.granted(given.anonymous, "group")

test_a_visitor_has_no_model_permissions if {
	not anonymous.allow with input as given.on_model(given.holding(given.anonymous, "permissions"))
}

test_an_inactive_user_is_no_visitor if not anonymous.allow with input as given.granted(given.inactive, "user")
