package regent.admin_test

import data.regent.admin
import data.regent.fixtures_test as given

_staff := object.union(given.active, {"is_staff": true})

_root := object.union(_staff, {"is_superuser": true})

_with(list, perm) := object.union(_staff, {list: [perm]})

_manager := _with("permissions", "auth.change_user")

_on(user, action, model) := object.union(given.on_object(user), {
	"perm": concat("", ["auth.", action, "_", model]),
	"app": "auth",
	"model": model,
	"action": action,
	"is_user_model": model == "user",
	"has_allow_rule": false,
})

test_only_active_staff_enter if {
	admin.enter with input as given.on_model(_staff)
	admin.enter == false with input as given.on_model(given.anonymous)
	admin.enter == false with input as given.on_model(given.superuser)
	admin.enter == false with input as given.on_model(object.union(_staff, {"is_active": false}))
}

test_what_is_allowed_anywhere_is_allowed_to_staff_only if {
	admin.allow with input as given.granted(_staff, "user")
	admin.allow == false with input as given.granted(given.active, "user")
}

test_a_permission_on_users_or_groups_covers_them_all if {
	admin.allow with input as _on(_manager, "change", "user")
	admin.allow with input as _on(_with("permissions", "auth.change_group"), "change", "group")
	admin.allow == false with input as _on(_manager, "delete", "user")
	admin.allow == false with input as _on(object.union(_manager, {"is_staff": false}), "change", "user")
}

test_a_permission_on_another_model_covers_no_object if {
	admin.allow == false with input as _on(_with("permissions", "auth.change_profile"), "change", "profile")
}

test_changing_implies_viewing if {
	admin.allow with input as _on(_manager, "view", "user")
	admin.allow with input as _on(_with("group_permissions", "auth.change_user"), "view", "user")
	admin.allow == false with input as _on(_manager, "view", "group")
}

test_a_deny_rule_limits_it if {
	admin.allow == false with input as _on(_manager, "change", "user") with data.rules as {"deny": {"another team"}}
}

test_an_allow_rule_takes_its_place if {
	ruled := object.union(_on(_manager, "change", "user"), {"has_allow_rule": true})
	admin.allow == false with input as ruled
	admin.allow with input as ruled with data.rules as {"allow": true}
}

test_only_a_superuser_sees_related_rows if {
	admin.see_related with input as given.on_model(_root)
	admin.see_related == false with input as given.on_model(_staff)
}
