package rules.notes.note

# The owner may do anything to a note.
allow if input.obj.owner_id == input.user.id

# Whoever is signed in may read a shared note.
allow if {
	input.action == "view"
	input.obj.shared
}
