# METADATA
# description: What may be done without signing in.
package regent.anonymous

import data.regent.application
import data.regent.object as on_object

# METADATA
# scope: document
# description: |
#   Everybody has what allow_anyone gives. A visitor who is not signed in also
#   has the object grants of django-guardian's AnonymousUser.
allow if application.allow_anyone

allow if {
	not input.user.is_authenticated
	on_object.is_granted
}
