package rules.auth.user_test

import data.regent
import data.regent.testing

_manager := {"groups": ["Writers"], "permissions": ["auth.change_user"]}

_in(name) := {"groups": [{"name": name}]}

test_a_manager_changes_their_own_team_only if {
	regent.allow with input as testing.input_for("auth.change_user", _manager, _in("Writers"))
	not regent.allow with input as testing.input_for("auth.change_user", _manager, _in("Editors"))
}

test_a_teammate_needs_the_permission if {
	not regent.allow with input as testing.input_for("auth.change_user", {"groups": ["Writers"]}, _in("Writers"))
}
