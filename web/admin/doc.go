// Package admin is the admin site: users, groups, object grants, their history,
// and a page that says why a user may or may not do something.
//
// [New] returns it as one handler. Mount it at /admin/, with the prefix left on,
// inside the middleware of package nethttp or regentecho.
//
// The site decides nothing itself. policies/admin.rego says who enters and what
// they see, by the application's ordinary rules, and policies/escalation.rego
// keeps anybody from handing out more than they have.
package admin
