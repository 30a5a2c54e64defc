package plan

// User holds the facts of input.user, less the profile.
type User struct {
	ID                             int64
	Username, Email                string
	IsActive, IsStaff, IsSuperuser bool
	Sets                           [userSets]Set
}

// A SetName picks one of the lists of names in the input.
type SetName uint8

// The user's lists come first, and index [User.Sets].
const (
	Groups SetName = iota
	Permissions
	GroupPermissions
	BackendPermissions
	Vetoes
	UserGrants
	GroupGrants
	BackendGrants

	userSets = BackendPermissions + 1
)

// UserScalars and UserLists give the fields of input.user by name.
var (
	UserScalars = map[string]Origin{
		"id": UserID, "username": Username, "email": Email,
		"is_authenticated": IsAuthenticated, "is_active": IsActive, "is_staff": IsStaff, "is_superuser": IsSuperuser,
	}
	UserLists = map[string]SetName{
		"groups": Groups, "permissions": Permissions,
		"group_permissions": GroupPermissions, "backend_permissions": BackendPermissions,
	}
)
