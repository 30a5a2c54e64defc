package authz

import "context"

// A Source supplies the stored facts that are too many to hold in a [Subject].
// The store package has one that reads a database. Any error denies the check.
type Source interface {
	// Permissions returns every stored permission.
	Permissions(ctx context.Context) ([]Permission, error)
	// Grants returns what the query's users hold on its objects. Finding
	// nothing is no error.
	Grants(ctx context.Context, q GrantQuery) ([]Grant, error)
}

// A GrantQuery asks for the grants of some users on some objects of one model.
type GrantQuery struct {
	// App and Model name the model, as in "news" and "story".
	App, Model string
	// UserIDs may hold zero, which is the anonymous user.
	UserIDs []int64
	// Keys are the objects' keys, as [Model.Key] gives them. They match
	// exactly: "7" is not "007", nor "aB" "Ab".
	Keys []string
}

// A Grant is one permission that one user holds on one object.
type Grant struct {
	// UserID and Key are as in the query.
	UserID int64
	Key    string
	// Permission is a full name, such as "news.change_story".
	Permission string
	// ViaGroup is true for a grant to one of the user's groups.
	ViaGroup bool
}

// A Ref stands for an object whose model has no Go type, such as a row of a
// Django app. Its grants count; rules see no columns. An object of a
// registered model must be given whole.
type Ref struct {
	// Model is a full name, such as "polls.poll".
	Model string
	Key   string
}
