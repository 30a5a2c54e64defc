package rules.news.story

import data.regent.user

allow if {
	user.has_model_perm
	input.obj.author_id == input.user.id
}
