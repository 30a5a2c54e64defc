package regent.user_test

import data.regent.fixtures_test as given
import data.regent.user

test_only_a_signed_in_active_user_is_active if {
	user.is_active with input as given.on_model(given.active)
	not user.is_active with input as given.on_model(given.inactive)
	not user.is_active with input as given.on_model({"is_active": true})
}

test_a_superuser_must_be_active if {
	user.is_active_superuser with input as given.on_model(given.superuser)
	not user.is_active_superuser with input as given.on_model(given.active)
	not user.is_active_superuser with input as given.on_model(object.union(given.inactive, {"is_superuser": true}))
}

test_a_model_permission_may_come_from_three_places if {
	every list in ["permissions", "group_permissions", "backend_permissions"] {
		user.has_model_perm with input as given.on_object(given.holding(given.active, list))
	}
}

test_another_permission_is_not_this_one if {
	not user.has_model_perm with input as given.on_model(object.union(given.active, {"permissions": ["news.add_story"]}))
}

test_a_model_permission_answers_for_the_model_alone if {
	every list in ["permissions", "backend_permissions"] {
		user.allow with input as given.on_model(given.holding(given.active, list))
		not user.allow with input as given.on_object(given.holding(given.active, list))
		not user.allow with input as given.on_model(given.holding(given.inactive, list))
	}
}

test_an_allow_rule_serves_only_active_users if {
	user.allow with input as given.on_model(given.active) with data.rules.allow as true
	not user.allow with input as given.on_model(given.inactive) with data.rules.allow as true
	not user.allow with input as given.on_model(given.anonymous) with data.rules.allow as true
}
