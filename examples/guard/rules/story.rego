package rules.news.story

# Whoever is signed in reads every story, and changes their own.
allow if input.action == "view"

allow if {
	input.action == "change"
	input.obj.author_id == input.user.id
}
