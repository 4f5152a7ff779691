package traffic

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"cwas.dev/cwas/test/internal/balancer"
)

// Trace keeps a line for each datagram, to explain the calls that fail. The zero value is ready.
type Trace struct {
	mu    sync.Mutex
	calls map[string][]byte // by Call-ID
}

// See is a balancer's tap.
func (tr *Trace) See(d balancer.Datagram) {
	direction := "from"
	if d.Inbound {
		direction = "to"
	}
	id := balancer.Header(d.Data, "Call-ID")
	startLine, _, _ := bytes.Cut(d.Data, []byte("\r\n"))
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if tr.calls == nil {
		tr.calls = map[string][]byte{}
	}
	tr.calls[id] = fmt.Appendf(tr.calls[id], "%s %4s %s  %s (CSeq %s)\n",
		time.Now().Format("15:04:05.000"), direction, d.Server, startLine, balancer.Header(d.Data, "CSeq"))
}

// SIPp's log has nothing but a time between one entry and the next.
var (
	entryStart = regexp.MustCompile(`\d{4}-\d\d-\d\d\t[\d:.]+\t[\d.]+: `)
	callID     = regexp.MustCompile(`\d+-\d+@127\.0\.0\.1`)
	// harmless entries are of a scenario's own waits, and of what comes after its end.
	harmless = regexp.MustCompile(`jumping to label|^Dead call`)
)

// Explain logs why the first calls failed, and their messages.
func (tr *Trace) Explain(t testing.TB, r Result) {
	t.Helper()
	const most = 5
	tr.mu.Lock()
	defer tr.mu.Unlock()
	var shown []string
	for _, entry := range entryStart.Split(r.errors, -1) {
		if id := callID.FindString(entry); id != "" && len(shown) < most && !harmless.MatchString(entry) && !slices.Contains(shown, id) {
			shown = append(shown, id)
			cause, _, _ := strings.Cut(entry, "\n")
			t.Logf("%s\ncall %s, to and from the servers:\n%s", cause, id, tr.calls[id])
		}
	}
}
