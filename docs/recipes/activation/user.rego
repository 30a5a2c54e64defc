package rules.auth.user

# Whoever has signed in before was deactivated on purpose, and stays so.
allow_inactive if {
	input.action == "activate"
	input.obj.id == input.user.id
	input.obj.last_login == null
}
