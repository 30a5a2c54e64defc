# METADATA
# description: |
#   Who may do what with a story. A guest needs no rule here: the built-in
#   policies honour a stored grant on one story.
package rules.news.story

import data.newsroom
import data.regent.user

# The public reads what is published.
allow_anyone if {
	input.action == "view"
	newsroom.is_public(input.obj)
}

# The staff hold news.view_story, and read each other's work.
allow if {
	input.action == "view"
	user.has_model_perm
}

# Writers change their own stories, until those are published.
allow if {
	input.action == "change"
	user.has_model_perm
	input.obj.author_id == input.user.id
	input.obj.status in {"draft", "review"}
}

# Editors use the permissions that they hold on the stories of their own section.
allow if {
	user.has_model_perm
	newsroom.is_editor(input.obj)
}

# This overrides every rule and grant. Only a superuser gets past it.
deny contains "archived stories are read-only" if {
	input.action != "view"
	input.obj.status == "archived"
}
