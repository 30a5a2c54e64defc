package authz

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

// recoverAs turns a panic into *err. Defer it wherever rules are loaded or run:
// a fault in Regent, OPA or a Source must deny one call, not end the server.
func recoverAs(err *error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("regent: panic at %s: %v", panicSite(), fault)
	}
}

// panicSite returns the file and line at which the panic in progress began.
func panicSite() string {
	var callers [16]uintptr
	const skipped = 3 // runtime.Callers, this function and recoverAs
	frames := runtime.CallersFrames(callers[:runtime.Callers(skipped, callers[:])])
	for {
		frame, more := frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") || !more {
			return fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line)
		}
	}
}
