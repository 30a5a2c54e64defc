# METADATA
# description: |
#   The application's rules that bear on this check: those in package rules, in
#   rules.<app> and, if there is an object, in rules.<app>.<model>.
package regent.application

# METADATA
# scope: document
# description: A rule grants to an active, signed-in user.
allow if data.rules.allow == true

# Without the variables, OPA's type checker fails once an outer package has a function.
allow if {
	answer := data.rules[input.app].allow
	answer == true
}

allow if {
	input.obj
	answer := data.rules[input.app][input.model].allow
	answer == true
}

# METADATA
# scope: document
# description: A rule grants to everybody.
allow_anyone if data.rules.allow_anyone == true

allow_anyone if {
	answer := data.rules[input.app].allow_anyone
	answer == true
}

allow_anyone if {
	input.obj
	answer := data.rules[input.app][input.model].allow_anyone
	answer == true
}

# METADATA
# scope: document
# description: A rule grants to an inactive user.
allow_inactive if data.rules.allow_inactive == true

allow_inactive if {
	answer := data.rules[input.app].allow_inactive
	answer == true
}

allow_inactive if {
	input.obj
	answer := data.rules[input.app][input.model].allow_inactive
	answer == true
}

# METADATA
# scope: document
# description: The reasons that rules give to refuse.
deny contains reason if some reason in data.rules.deny

deny contains reason if some reason in data.rules[input.app].deny

deny contains reason if {
	input.obj
	some reason in data.rules[input.app][input.model].deny
}
