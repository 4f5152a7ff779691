// Package structure tests that the packages import one another as
// docs/architecture.md says, and that each program links only what it needs.
package structure
