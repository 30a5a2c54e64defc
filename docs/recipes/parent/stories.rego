package stories

is_editable(story) if {
	story.author_id == input.user.id
	story.status == "draft"
}
