package rules.news.story

import data.stories

allow if {
	input.action == "change"
	stories.is_editable(input.obj)
}
