// Guard is the README's program: one Echo route behind one object rule.
//
//	go run ../../cmd/demo sample
//	SECRET_KEY=$(openssl rand -hex 32) PORT=8001 go run .
package main
