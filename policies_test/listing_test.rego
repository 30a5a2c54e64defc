package regent.listing_test

import data.regent.fixtures_test as given
import data.regent.listing

test_a_permission_is_listed_under_its_holder if {
	every check in [given.on_model(given.holding(given.active, "permissions")), given.granted(given.active, "user")] {
		listing.via_user with input as check
		not listing.via_groups with input as check
	}
}

test_a_groups_permission_is_listed_under_groups if {
	member := given.holding(given.active, "group_permissions")
	every check in [given.on_model(member), given.granted(given.active, "group")] {
		listing.via_groups with input as check
		not listing.via_user with input as check
	}
}

test_a_superuser_has_everything_in_both if {
	listing.via_user with input as given.on_model(given.superuser)
	listing.via_groups with input as given.on_model(given.superuser)
}

test_what_is_denied_is_not_listed if {
	not listing.via_user with input as given.granted(given.active, "user") with data.rules.deny as {"locked"}
	not listing.via_groups with input as given.granted(given.active, "group") with data.rules.deny as {"locked"}
}

test_what_only_a_rule_gives_is_in_neither if {
	check := given.on_object(given.holding(given.active, "permissions"))
	not listing.via_user with input as check with data.rules.allow as true
	not listing.via_groups with input as check with data.rules.allow as true
}
