# METADATA
# description: What membership of a group gives.
package regent.group

import data.regent.user

# METADATA
# description: An active user has the model permissions of their groups.
allow if {
	user.is_active
	not input.obj
	input.perm in input.user.group_permissions
}
