package regent.fixtures_test

perm := "news.change_story"

_nobody := {
	"id": null,
	"username": "",
	"email": "",
	"is_authenticated": false,
	"is_active": false,
	"is_staff": false,
	"is_superuser": false,
	"groups": [],
	"permissions": [],
	"group_permissions": [],
	"backend_permissions": [],
}

anonymous := {}

active := {"id": 7, "is_authenticated": true, "is_active": true}

inactive := {"id": 7, "is_authenticated": true}

superuser := object.union(active, {"is_superuser": true})

holding(user, list) := object.union(user, {list: [perm]})

on_model(user) := {
	"perm": perm,
	"app": "news",
	"model": "story",
	"action": "change",
	"user": object.union(_nobody, user),
	"grants": [],
	"grants_from": {"user": [], "group": [], "backend": []},
	"vetoes": [],
	"now": 0,
}

on_object(user) := object.union(on_model(user), {"obj": {"id": 1}})

granted(user, holder) := object.union(on_object(user), {"grants": [perm], "grants_from": {holder: [perm]}})
