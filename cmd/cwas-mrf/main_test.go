package main

import (
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestBadFlagsAreNamed(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for want, change := range map[string]func(*flags){
		"--rtp-ports 7-99":        func(f *flags) { f.rtpPorts = "7-99" },
		"--port 70000":            func(f *flags) { f.port = 70000 },
		"--max-sessions 51":       func(f *flags) { f.maxSessions = 51 },
		"--max-play 0s":           func(f *flags) { f.maxPlay = 0 },
		`--trusted-peers: "core"`: func(f *flags) { f.trusted = "127.0.0.1,core" },
		"--trusted-peers-file":    func(f *flags) { f.trustedFile = missing },
		"--prompts":               func(f *flags) { f.prompts = missing },
		"cannot go in SDP":        func(f *flags) { f.address = netip.IPv4Unspecified() },
	} {
		f := flags{address: netip.MustParseAddr("127.0.0.1"), rtpPorts: "20000-20099", admin: "127.0.0.1:0", maxSessions: 50, maxPlay: time.Minute}
		change(&f)
		if err := run(t.Context(), f, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestOnlyLoopbackIsTrustedByDefault(t *testing.T) {
	trusted, err := newPeers("", "")
	if err != nil {
		t.Fatal(err)
	}
	hasPeers(t, trusted, map[string]bool{"127.0.0.2": true, "::1": true, "192.0.2.1": false})
}

func TestPeersFollowTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "peers")
	write := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("192.0.2.1\n")
	trusted, err := newPeers("2001:db8::/32", file)
	if err != nil {
		t.Fatal(err)
	}
	hasPeers(t, trusted, map[string]bool{"192.0.2.1": true, "2001:db8::1": true, "127.0.0.1": false})
	for _, text := range []string{"192.0.2.2\n", "broken"} {
		write(text)
		if err := trusted.read(); (err != nil) != (text == "broken") {
			t.Errorf("reading %q: %v", text, err)
		}
		hasPeers(t, trusted, map[string]bool{"192.0.2.1": false, "192.0.2.2": true, "2001:db8::1": true})
	}
}

func hasPeers(t *testing.T, trusted *peers, want map[string]bool) {
	t.Helper()
	for addr, want := range want {
		if got := trusted.contains(netip.MustParseAddr(addr)); got != want {
			t.Errorf("%s is trusted: %t, want %t", addr, got, want)
		}
	}
}

func TestTheServerDoesNotLinkDiago(t *testing.T) {
	packages, err := exec.Command("go", "list", "-deps", "cwas.dev/cwas/cmd/cwas").CombinedOutput()
	if err != nil || strings.Contains(string(packages), "emiago/diago") {
		t.Errorf("go list gave %v, and:\n%s", err, packages)
	}
}
