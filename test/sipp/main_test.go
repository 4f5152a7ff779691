// Package sipp_test plays the flows of TS 24.615 Annex A through a real
// "cwas serve" on a real Redis, with SIPp as the users and their S-CSCF. SIPp
// shares no code with the server, so it does not share its mistakes.
//
// Each file in testdata is one user's side of a flow, and holds its checks.
package sipp_test

import (
	"flag"
	"log"
	"testing"

	"cwas.dev/cwas/test/internal/node"
)

func TestMain(m *testing.M) {
	// The tests wait for T_AS-CW, not for a core, so by default all run at once.
	if err := flag.Set("test.parallel", "16"); err != nil {
		log.Fatal(err)
	}
	node.Main(m)
}
