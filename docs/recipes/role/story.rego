package rules.news.story

roles contains member.role if {
	some member in input.obj.team.members
	member.user_id == input.user.id
}

allow if {
	input.action == "delete"
	"admin" in roles
}
