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
