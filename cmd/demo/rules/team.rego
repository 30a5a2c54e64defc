# METADATA
# description: |
#   Who may manage whom. The admin site follows this rule, in its lists too. With
#   no allow rule here, a permission on users would cover all of them there.
package rules.auth.user

import data.regent.user

# Managers use the permissions that they hold on those with whom they share a group.
allow if {
	user.has_model_perm
	some group in input.obj.groups
	group.name in input.user.groups
}
