# METADATA
# description: What a signed-in user is, holds and may do.
package regent.user

import data.regent.application

# METADATA
# description: The user is signed in and has not been deactivated.
is_active if {
	input.user.is_authenticated
	input.user.is_active
}

# METADATA
# description: The user may do everything.
is_active_superuser if {
	input.user.is_superuser
	is_active
}

# METADATA
# scope: document
# description: The user holds the permission directly, through a group or from a backend.
has_model_perm if input.perm in input.user.group_permissions

has_model_perm if input.perm in input.user.permissions

has_model_perm if input.perm in input.user.backend_permissions

# METADATA
# scope: document
# description: |
#   An active user has their own model permissions, which say nothing of any
#   object, and whatever the application's allow rules give.
allow if {
	is_active
	not input.obj
	input.perm in input.user.permissions
}

allow if {
	is_active
	not input.obj
	input.perm in input.user.backend_permissions
}

allow if {
	is_active
	application.allow
}
