package regent.module_test

import data.regent.fixtures_test as given
import data.regent.module

_app(user, allowed) := {"app": "news", "user": given.on_model(user).user, "allowed": allowed}

test_one_allowed_permission_is_enough if module.allow with input as _app(given.active, [given.perm])

test_none_is_refused if module.allow == false with input as _app(given.active, [])

test_an_active_superuser_needs_none if {
	module.allow with input as _app(given.superuser, [])
	module.allow == false with input as _app(object.union(given.superuser, {"is_active": false}), [])
}
