package rules.news.story

allow_anyone if {
	input.action == "view"
	input.obj.status == "published"
}
