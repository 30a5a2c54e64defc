package rules.news.story

allow_anyone if {
	input.action == "view"
	input.obj.published_at != null
	input.obj.published_at < time.add_date(input.now, 0, 0, -7)
}
