package regent.group_test

import data.regent.fixtures_test as given
import data.regent.group

test_a_member_has_the_groups_permission if {
	group.allow with input as given.on_model(given.holding(given.active, "group_permissions"))
}

test_it_says_nothing_of_an_object if {
	not group.allow with input as given.on_object(given.holding(given.active, "group_permissions"))
}

test_an_inactive_member_has_nothing if {
	not group.allow with input as given.on_model(given.holding(given.inactive, "group_permissions"))
}
