package rules.news.story

# Authors change their own stories.
allow if {
	input.action == "change"
	input.obj.author_id == input.user.id
}

# Editors change any story.
allow if {
	input.action == "change"
	"Editors" in input.user.groups
}

deny contains "archived stories are read-only" if {
	input.action != "view"
	input.obj.status == "archived"
}
