package dbtest

import "testing"

// Answers is what Django and guardian said of the site's permissions.
type Answers struct {
	// Permissions, AppLabels and Objects, by permission, are what each user was asked.
	Permissions []string            `json:"asked_permissions"`
	AppLabels   []string            `json:"asked_app_labels"`
	Objects     map[string][]string `json:"asked_objects"`

	Users    []UserAnswers
	WithPerm map[string][]string `json:"with_perm"`
}

// UserAnswers lists what was true of one user. All else that was asked was false.
type UserAnswers struct {
	// Username is empty for the anonymous visitor.
	Username         string
	UserPermissions  []string `json:"user_permissions"`
	GroupPermissions []string `json:"group_permissions"`
	AllPermissions   []string `json:"all_permissions"`
	HasPerm          []string `json:"has_perm"`
	HasModulePerms   []string `json:"has_module_perms"`
	Objects          map[string][]string
}

// DjangoAnswers reads permissions.json.
func DjangoAnswers(t testing.TB) Answers {
	t.Helper()
	answers := ReadJSON[Answers](t, "permissions.json")
	if len(answers.Users) == 0 || len(answers.Permissions) == 0 || len(answers.Objects) == 0 || len(answers.WithPerm) == 0 {
		t.Fatal("permissions.json lacks its questions or its answers")
	}
	return answers
}
