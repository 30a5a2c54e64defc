package rules.news.story

import data.regent.user

allow if user.has_model_perm

deny contains "it belongs to another tenant" if input.obj.tenant_id != input.user.profile.tenant_id
