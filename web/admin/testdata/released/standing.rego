# METADATA
# description: How the user whom a change is about compares with its author. The input is that of regent.escalation.
package regent.standing

# METADATA
# description: The author's flags. A superuser is never compared, so that one is not among them.
# scope: document
flags contains "is_active" if input.user.is_active

flags contains "is_staff" if input.user.is_staff

# METADATA
# description: |
#   The model permissions that the author can pass on: given to them, and not
#   denied. One that only a rule allows may not be theirs tomorrow.
permissions contains perm if {
	some perm in _given
	perm in _allowed
}

_allowed contains perm if some perm in input.actor.allowed

_given contains perm if {
	some names in [input.user.permissions, input.user.group_permissions, input.user.backend_permissions]
	some perm in names
}

# METADATA
# description: The author is changing their own account.
is_self if {
	input.change.kind == "user"
	input.target.id == input.user.id
}

# METADATA
# description: |
#   Signing in as the target would gain the author something. An inactive target
#   is judged as if active.
holds_more if {
	not is_self
	_has_more
}

_has_more if {
	some flag in input.target.flags
	not flag in flags
}

_has_more if {
	some name in input.target.groups
	not name in input.user.groups
}

_has_more if {
	some perm in input.target.allowed
	not perm in _allowed
}

# Object rules may honour a permission that is denied for the model as a whole.
_has_more if {
	some perm in input.target.permissions
	not perm in _given
}

_has_more if {
	some grant in input.target.grants
	not grant in input.actor.grants
}

_has_more if {
	some perm in input.target.permissions
	some name in input.rules.limits[perm]
	not name in input.target.groups
}

_has_more if {
	some field, value in input.target.profile
	object.get(input.actor.profile, field, "") != value
}
