package sipp

import (
	"cmp"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"cwas.dev/cwas/test/internal/node"
)

// Options says how to run a scenario. Only Scenario is required.
type Options struct {
	Scenario string            // the XML file
	Keys     map[string]string // what [name] stands for in the scenario
	Field    []string          // what [field0] stands for in successive calls, over and over
	IP       netip.Addr        // where to listen for SIP; 127.0.0.1 by default
	Remote   netip.AddrPort    // where to send, if the scenario starts the call

	Calls int // how many to make or take; 1 by default
	Rate  int // calls started per second; 10 by default

	Pause       time.Duration // the length of a <pause/> that gives none
	RecvTimeout time.Duration // a call fails if it waits longer for a message; no limit by default

	// Lenient ignores a message that the scenario does not expect, rather than
	// failing its call. SIPp knows a retransmission only if it repeats the last
	// message, so a late one would otherwise fail a call that went well.
	Lenient bool

	// Trace keeps every message, to be shown if the test fails. It is too slow
	// for load.
	Trace bool
}

func (o Options) withDefaults() Options {
	o.IP = cmp.Or(o.IP, node.IPv4)
	o.Calls = cmp.Or(o.Calls, 1)
	o.Rate = cmp.Or(o.Rate, 10)
	return o
}

func (o Options) args(t testing.TB, listen netip.AddrPort) []string {
	t.Helper()
	scenario, err := filepath.Abs(o.Scenario)
	if err != nil {
		t.Fatal(err)
	}
	// SIPp always opens control and media sockets, on fixed ports unless told
	// otherwise. No test uses them, so they stay on loopback wherever SIP is.
	control, media := node.FreePort(t, node.IPv4), freeMediaPort(t)
	args := []string{
		"-sf", scenario, "-nostdin",
		"-i", listen.Addr().String(), "-p", port(listen), "-bind_local",
		"-ci", control.Addr().String(), "-cp", port(control),
		"-mi", media.Addr().String(), "-mp", port(media),
		"-m", strconv.Itoa(o.Calls), "-r", strconv.Itoa(o.Rate),
		// The default limit on open calls would lower the rate when the server is slow.
		"-l", strconv.Itoa(o.Calls),
		// The default buffer overflows under load, which would look like the server's loss.
		"-buff_size", strconv.Itoa(4 << 20),
		"-default_behaviors", o.behaviours(),
		"-d", milliseconds(o.Pause), "-recv_timeout", milliseconds(o.RecvTimeout),
		"-trace_err", "-error_file", errorsFile,
		"-trace_logs", "-log_file", logFile,
		"-trace_stat", "-stf", statsFile,
	}
	if o.Trace {
		args = append(args, "-trace_msg", "-message_file", messagesFile)
	}
	if len(o.Field) > 0 {
		args = append(args, "-inf", injectionFile(t, o.Field))
	}
	for name, value := range o.Keys {
		args = append(args, "-key", name, value)
	}
	if o.Remote.IsValid() {
		args = append(args, o.Remote.String())
	}
	return args
}

func (o Options) behaviours() string {
	// The BYE that SIPp makes up for a failed call ignores the scenario's route.
	const usual = "all,-bye"
	if o.Lenient {
		return usual + ",-abortunexp"
	}
	return usual
}

func injectionFile(t testing.TB, values []string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fields.csv")
	if err := os.WriteFile(path, []byte("SEQUENTIAL\n"+strings.Join(values, "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// freeMediaPort returns a port for audio. SIPp binds video two above it.
func freeMediaPort(t testing.TB) netip.AddrPort {
	t.Helper()
	free := map[uint16]netip.AddrPort{}
	for {
		video := node.FreePort(t, node.IPv4)
		if audio, ok := free[video.Port()-2]; ok {
			return audio
		}
		free[video.Port()] = video
	}
}

func port(addr netip.AddrPort) string { return strconv.Itoa(int(addr.Port())) }

func milliseconds(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }
