package rules.news.story

allow if {
	input.action == "change"
	some group in input.user.groups
	["team", slug, "admin"] = split(group, ":")
	input.obj.team.slug == slug
}
