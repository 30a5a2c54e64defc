# METADATA
# description: |
#   Whether a user has any permission in an app. The input is input.user,
#   input.app, input.now and input.allowed: those permissions of the app that
#   data.regent.allow gives the user.
package regent.module

import data.regent.user

# METADATA
# description: One permission is enough. A superuser needs none, so the app need not exist.
# entrypoint: true
default allow := false

allow if user.is_active_superuser

allow if count(input.allowed) > 0
