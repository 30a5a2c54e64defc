# METADATA
# description: What a deactivated user may do.
package regent.inactive

import data.regent.application

# METADATA
# description: An inactive user has what allow_inactive gives, and nothing that is stored.
allow if {
	input.user.is_authenticated
	not input.user.is_active
	application.allow_inactive
}
