# METADATA
# description: The decision on one permission, for a model or for an object.
package regent

import data.regent.anonymous
import data.regent.application
import data.regent.group
import data.regent.inactive
import data.regent.object as on_object
import data.regent.user

# METADATA
# description: An active superuser may do anything; others need a grant and no denial.
# entrypoint: true
default allow := false

allow if user.is_active_superuser

# The first condition keeps a deny rule that fails from locking a superuser out.
allow if {
	not user.is_active_superuser
	not _refused
	_granted
}

# METADATA
# scope: document
# description: The reasons to refuse, from the application's rules and from backends.
deny contains reason if some reason in application.deny

deny contains "a backend vetoes this check" if count(input.vetoes) > 0

_refused if count(deny) > 0

_granted if user.allow

_granted if group.allow

_granted if anonymous.allow

_granted if inactive.allow

_granted if on_object.allow
