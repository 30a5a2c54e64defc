# METADATA
# description: |
#   Whether a change in the admin site would give anybody more than its author,
#   input.user, has. docs/admin.md describes the input.
package regent.escalation

import data.regent.admin
import data.regent.standing
import data.regent.user

# METADATA
# description: The change is made only if allow is true. Each refusal names a field of the form.
# entrypoint: true
decision := {"allow": allow, "refusals": refusals}

# METADATA
# description: Staff may make a change against which nothing speaks.
# scope: document
default allow := false

allow if {
	admin.enter
	count(refusals) == 0
}

# METADATA
# description: A superuser is held back only from removing the last one, and from spoiling the public's row.
# scope: document
refusals contains _refusal(field, "This is the last active superuser who is staff. Appoint another first.") if {
	"is_active" in input.target.flags
	"is_staff" in input.target.flags
	"is_superuser" in input.target.flags
	input.other_superusers == 0
	some field in _removals
}

# django-guardian finds this row by its name, and fails without it.
refusals contains _refusal(field, "This row stands for the public. It must stay, with its name and no password.") if {
	input.target.is_public
	some field in _identity
}

refusals contains refusal if {
	not user.is_active_superuser
	some refusal in _beyond
}

_refusal(field, reason) := {"field": field, "reason": reason}

_limited(perm, name) := sprintf("Rules limit %s for the group %s, so its holder must be in that group.", [perm, name])

_removals contains "" if input.change.action == "delete"

_removals contains flag if some flag in input.change.takes.flags

_identity contains "" if input.change.action == "delete"

_identity contains field if {
	some field in input.change.fields
	field in {"username", "password"}
}

# Nobody gives, or takes away, what they do not hold.
_moved := [input.change.gives, input.change.takes]

_beyond contains _refusal(flag, "You cannot change a status that you do not have yourself.") if {
	some moved in _moved
	some flag in moved.flags
	not flag in standing.flags
}

# Rules read the names of groups, so one with no permissions may still be strong.
_beyond contains _refusal("groups", sprintf("You are not in the group %s yourself.", [name])) if {
	some moved in _moved
	some name in moved.groups
	not name in input.user.groups
}

_beyond contains _refusal("permissions", sprintf("You do not hold %s yourself.", [perm])) if {
	some moved in _moved
	some perm in moved.permissions
	not perm in standing.permissions
}

_beyond contains _refusal("permission", sprintf("You do not hold %s on this object yourself.", [grant.permission])) if {
	some moved in _moved
	some grant in moved.grants
	not grant in input.actor.grants
}

# A permission or grant of their own would outlast the group or rule that it came from.
_beyond contains _refusal("", "You cannot give yourself a permission or a grant.") if {
	standing.is_self
	count(input.change.gives.permissions) + count(input.change.gives.grants) > 0
}

_beyond contains _refusal("groups", "You cannot leave a group: a rule may limit its members.") if {
	standing.is_self
	count(input.change.takes.groups) > 0
}

# A permission must not escape a rule that limits the author's use of it.
_beyond contains _refusal("", _limited(perm, name)) if {
	some perm in array.concat(input.change.gives.permissions, input.change.gives.group_permissions)
	some name in input.rules.limits[perm]
	not name in _groups_after
}

_beyond contains _refusal("groups", _limited(perm, name)) if {
	some perm in input.target.permissions
	some name in input.rules.limits[perm]
	name in input.change.takes.groups
}

# A user who holds more can be given things, but cannot be taken
# over, woken, weakened or locked out.
_beyond contains _refusal(field, "This user holds more than you do.") if {
	input.change.kind == "user"
	input.change.action != "add"
	standing.holds_more
	some field in _guarded
}

_beyond contains _refusal("", "Only a superuser may change what the public holds.") if input.target.is_public

_beyond contains _refusal(field, "Rules read this field, so only a superuser may set it.") if {
	some field in input.change.fields
	field in input.rules.reads
	not _starts_like_author(field)
}

_beyond contains _refusal("name", "Rules know groups by name, so only a superuser may rename one.") if {
	input.change.kind == "group"
	input.change.action == "change"
	"name" in input.change.fields
}

_beyond contains _refusal("", "Only a superuser may delete a group that has members.") if {
	input.change.kind == "group"
	input.change.action == "delete"
	input.target.members > 0
}

_groups_after contains name if {
	some name in array.concat(input.target.groups, input.change.gives.groups)
	not name in input.change.takes.groups
}

_guarded contains field if {
	some field in input.change.fields
	not field in {"first_name", "last_name"}
}

_guarded contains flag if {
	some moved in _moved
	some flag in moved.flags
}

_guarded contains field if {
	some field in ["groups", "permissions"]
	count(input.change.takes[field]) > 0
}

_guarded contains "" if input.change.action == "delete"

_starts_like_author(field) if {
	input.change.action == "add"
	input.target.profile[field] == input.actor.profile[field]
}
