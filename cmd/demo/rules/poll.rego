# METADATA
# description: Who may do what with a poll.
package rules.polls.poll

import data.regent.user

# Everybody who is signed in reads the polls.
allow if input.action == "view"

# A permission on polls, such as polls.can_vote, holds for every poll.
allow if user.has_model_perm
