# METADATA
# description: |
#   Attachments follow their story. A stored grant is on one object, so a guest
#   who should see a story's attachments is granted those too.
package rules.news.attachment

import data.newsroom
import data.regent.user

allow_anyone if {
	input.action == "view"
	newsroom.is_public(input.obj.story)
}

allow if {
	input.action == "view"
	user.has_model_perm
}

allow if {
	user.has_model_perm
	input.obj.story.author_id == input.user.id
	input.obj.story.status in {"draft", "review"}
}

allow if {
	user.has_model_perm
	newsroom.is_editor(input.obj.story)
}

deny contains "the attachments of archived stories are read-only" if {
	input.action != "view"
	input.obj.story.status == "archived"
}
