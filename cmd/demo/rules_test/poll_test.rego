package rules.polls.poll_test

import data.regent
import data.regent.testing

test_polls_are_for_those_who_sign_in if {
	regent.allow with input as testing.input_for("polls.view_poll", {}, {})
	not regent.allow with input as testing.input_for("polls.view_poll", testing.anonymous, {})
}

test_voting_needs_the_permission if {
	regent.allow with input as testing.input_for("polls.can_vote", {"permissions": ["polls.can_vote"]}, {})
	not regent.allow with input as testing.input_for("polls.can_vote", {}, {})
}
