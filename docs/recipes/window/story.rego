package rules.news.story

# Authors correct a story for a day after it appears.
allow if {
	input.action == "change"
	input.obj.author_id == input.user.id
	input.obj.published_at != null
	input.obj.published_at <= input.now
	input.obj.published_at > input.now - time.parse_duration_ns("24h")
}
