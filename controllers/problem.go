package controllers

import "fmt"

// A problem is a known reason why a service is not ready, in words that say what
// to do. It goes into the status. Any other error is also retried with back-off.
type problem struct {
	reason, message string
	// stalled is set if waiting will not help.
	stalled bool
}

func (p *problem) Error() string { return p.message }

func stalled(reason, format string, args ...any) *problem {
	return &problem{reason: reason, message: fmt.Sprintf(format, args...), stalled: true}
}

func pending(reason, format string, args ...any) *problem {
	return &problem{reason: reason, message: fmt.Sprintf(format, args...)}
}
