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
# description: The change is to the author's own account, or to one of their groups.
# scope: document
includes_self if is_self

includes_self if {
	input.change.kind == "group"
	some name in input.target.groups
	name in input.user.groups
}

# METADATA
# description: |
#   Signing in as the target would gain the author something. An inactive target
#   is judged as if active.
holds_more if {
	not is_self
	_has_more(input.target)
}

# METADATA
# description: The same holds for a member of the group that the change is about.
member_holds_more if {
	some member in input.members
	member.id != input.user.id
	_has_more(member)
}

# The rules let the account do something that they would not let the author do in its place.
_has_more(account) if count(account.exceeds) > 0

_has_more(account) if {
	some flag in account.flags
	not flag in flags
}

_has_more(account) if {
	some name in account.groups
	not name in input.user.groups
}

_has_more(account) if {
	some perm in account.allowed
	not perm in _allowed
}

# Object rules may honour a permission that is denied for the model as a whole.
_has_more(account) if {
	some perm in account.permissions
	not perm in _given
}

_has_more(account) if {
	some grant in account.grants
	not grant in input.actor.grants
}

_has_more(account) if {
	some perm in account.permissions
	some name in input.rules.limits[perm]
	not name in account.groups
}

_has_more(account) if {
	some field, value in account.profile
	object.get(input.actor.profile, field, "") != value
}
