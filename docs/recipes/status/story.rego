package rules.news.story

actions_in := {
	"draft": {"view", "change", "delete"},
	"review": {"view", "change"},
	"published": {"view"},
}

allow if {
	input.obj.author_id == input.user.id
	input.action in actions_in[input.obj.status]
}
