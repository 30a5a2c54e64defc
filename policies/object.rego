# METADATA
# description: What a grant on one object gives.
package regent.object

import data.regent.user

# METADATA
# description: The permission is among those held on this object.
is_granted if {
	input.obj
	input.perm in input.grants
}

# METADATA
# description: An active user has their grants.
allow if {
	user.is_active
	is_granted
}
