// Package ui is the look that the account pages and the admin site share: a
// layout, a stylesheet, form fields and safe headers. It needs no JavaScript.
//
// [New] parses a site's templates. Each NAME.html is a page that defines
// "content" and may define "actions", shown beside the heading. Each _NAME.html
// holds partials for all pages. A page's data embeds [Page], which the layout
// reads; {{template "field" .}} draws a [Field], {{template "errors" .}} a list
// of strings, and {{template "time" .}} a time. The sections of style.css list
// the classes.
//
// The stylesheet is inlined and allowed by its hash, so a handler has no asset
// route and can be mounted anywhere. Style attributes and scripts are blocked.
package ui
