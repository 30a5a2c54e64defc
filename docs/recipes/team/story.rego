package rules.news.story

allow if {
	input.action in {"view", "change"}
	some member in input.obj.team.members
	member.user_id == input.user.id
}
