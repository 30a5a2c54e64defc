# METADATA
# description: |
#   Who enters the admin site, and what they see and edit there. The input of
#   allow is that of a check, with input.is_user_model, and input.has_allow_rule:
#   whether the model's own package defines allow. The other rules have only
#   input.user and input.now.
package regent.admin

import data.regent
import data.regent.user

# METADATA
# description: Only active staff enter.
# entrypoint: true
default enter := false

enter if {
	user.is_active
	input.user.is_staff
}

# METADATA
# description: Staff may do in the admin site what they may do anywhere.
# entrypoint: true
default allow := false

allow if {
	enter
	regent.allow
}

# As in Django's admin, a permission on users or groups covers them all, less
# those that a rule denies. Once the application has an allow rule for the model,
# that says which: were this to apply too, the rule would limit nobody.
allow if {
	_is_users_or_groups
	input.has_allow_rule == false
	enter
	not user.is_active_superuser
	_holds_model_perm
	count(regent.deny) == 0
}

# METADATA
# description: |
#   An explanation may show values from rows that are related to the object, and
#   a history may name anybody. Leave to view a record is no leave to view those.
# entrypoint: true
default see_related := false

see_related if user.is_active_superuser

_is_users_or_groups if input.is_user_model == true

_is_users_or_groups if {
	input.app == "auth"
	input.model == "group"
}

_holds_model_perm if user.has_model_perm

# Whoever may change a record must be able to find it.
_holds_model_perm if {
	input.action == "view"
	concat("", [input.app, ".change_", input.model]) in input.user.permissions
}

_holds_model_perm if {
	input.action == "view"
	concat("", [input.app, ".change_", input.model]) in input.user.group_permissions
}
