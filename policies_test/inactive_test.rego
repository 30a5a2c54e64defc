package regent.inactive_test

import data.regent.fixtures_test as given
import data.regent.inactive

test_allow_inactive_serves_only_inactive_users if {
	inactive.allow with input as given.on_model(given.inactive) with data.rules.allow_inactive as true
	not inactive.allow with input as given.on_model(given.active) with data.rules.allow_inactive as true
	not inactive.allow with input as given.on_model(given.anonymous) with data.rules.allow_inactive as true
}

test_nothing_stored_serves_an_inactive_user if {
	not inactive.allow with input as given.granted(given.holding(given.inactive, "permissions"), "user")
}
