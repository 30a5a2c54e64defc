package rules.news.attachment

import data.stories

allow if stories.is_editable(input.obj.story)
