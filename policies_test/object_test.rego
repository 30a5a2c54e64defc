package regent.object_test

import data.regent
import data.regent.fixtures_test as given

test_a_grant_serves_an_active_user if {
	every holder in ["user", "group", "backend"] {
		regent.object.allow with input as given.granted(given.active, holder)
		not regent.object.allow with input as given.granted(given.inactive, holder)
	}
}

test_a_grant_of_another_permission_does_not if {
	not regent.object.is_granted with input as object.union(given.on_object(given.active), {"grants": ["news.view_story"]})
}

test_a_grant_needs_an_object if {
	not regent.object.is_granted with input as object.union(given.on_model(given.active), {"grants": [given.perm]})
}
