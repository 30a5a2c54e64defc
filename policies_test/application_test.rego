package regent.application_test

import data.regent.application
import data.regent.fixtures_test as given

_all := {"allow": true, "allow_anyone": true, "allow_inactive": true, "deny": {"locked"}}

_consulted if {
	application.allow
	application.allow_anyone
	application.allow_inactive
	application.deny == {"locked"}
}

_ignored if {
	not application.allow
	not application.allow_anyone
	not application.allow_inactive
	count(application.deny) == 0
}

test_the_root_package_bears_on_every_check if {
	_consulted with input as given.on_model(given.active) with data.rules as _all
	_consulted with input as given.on_object(given.active) with data.rules as _all
}

test_an_apps_package_bears_on_its_own_checks if {
	_consulted with input as given.on_model(given.active) with data.rules as {"news": _all}
	_ignored with input as given.on_model(given.active) with data.rules as {"polls": _all}
}

test_a_models_package_bears_on_its_own_objects if {
	_consulted with input as given.on_object(given.active) with data.rules as {"news": {"story": _all}}
	_ignored with input as given.on_model(given.active) with data.rules as {"news": {"story": _all}}
	_ignored with input as given.on_object(given.active) with data.rules as {"news": {"attachment": _all}}
}

test_only_true_grants if {
	rules := {"allow": "no", "allow_anyone": null, "allow_inactive": 0}
	_ignored with input as given.on_model(given.active) with data.rules as rules
}
