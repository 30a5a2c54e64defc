# METADATA
# description: |
#   Which permissions are listed as a user's own, and which as their groups'.
#   Neither list shows one that a check would refuse. As in Django, a superuser
#   has every permission in both.
package regent.listing

import data.regent

# METADATA
# description: The permission is allowed, and the user holds it directly.
# entrypoint: true
via_user if {
	_held(input.user.permissions, input.grants_from.user)
	regent.allow
}

# METADATA
# description: The permission is allowed, and one of the user's groups holds it.
# entrypoint: true
via_groups if {
	_held(input.user.group_permissions, input.grants_from.group)
	regent.allow
}

_held(_, _) if regent.user.is_active_superuser

_held(permissions, _) if {
	not input.obj
	input.perm in permissions
}

_held(_, grants) if input.perm in grants
