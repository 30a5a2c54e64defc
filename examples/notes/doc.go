// Notes is the program of docs/tutorial.md: an Echo application with a model, a
// rule, its test, a guarded route and a filtered list.
package main
