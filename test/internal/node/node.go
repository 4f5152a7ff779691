// Package node runs real "cwas serve" processes on loopback for tests, and can
// kill, freeze and wake them. A process is killed when its test ends, and fails
// the test if it crashed or met a data race.
package node

import (
	"encoding/json"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"cwas.dev/cwas/api/v1alpha1"
)

// patience bounds a start on a machine that is busy with other tests.
const patience = 30 * time.Second

// The loopback addresses.
var (
	IPv4 = netip.MustParseAddr("127.0.0.1")
	IPv6 = netip.IPv6Loopback()
)

// Options says how to start a process. The zero value serves the defaults from
// memory, on IPv4.
type Options struct {
	Service   *v1alpha1.CWService // the manifest
	Redis     string              // a URL
	IP        netip.Addr          // where to listen for SIP
	Advertise netip.AddrPort      // the same on all nodes of one service
}

// Node is one "cwas serve" process.
type Node struct {
	SIP   netip.AddrPort // UDP and TCP
	Admin netip.AddrPort

	t       testing.TB
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
	killed  bool
}

// Start starts a process and returns when it is ready.
func Start(t testing.TB, o Options) *Node {
	t.Helper()
	if !o.IP.IsValid() {
		o.IP = IPv4
	}
	binary, dir := Binary(t), t.TempDir()
	n := &Node{
		SIP:     FreePort(t, o.IP),
		Admin:   FreePort(t, IPv4),
		t:       t,
		logPath: filepath.Join(dir, "log"),
		exited:  make(chan struct{}),
	}

	args := []string{"serve", "--listen", n.SIP.String(), "--admin-listen", n.Admin.String()}
	if o.Service != nil {
		args = append(args, "-f", writeManifest(t, dir, o.Service))
	}
	if o.Redis != "" {
		args = append(args, "--redis", o.Redis)
	}
	if o.Advertise.IsValid() {
		args = append(args, "--advertise", o.Advertise.String())
	}

	log, err := os.Create(n.logPath)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	n.cmd = exec.Command(binary, args...)
	n.cmd.Stdout, n.cmd.Stderr = log, log
	if err := n.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(n.exited)
		_ = n.cmd.Wait() // finish reads the outcome from ProcessState.
	}()
	t.Cleanup(n.finish)
	n.awaitReady()
	return n
}

func writeManifest(t testing.TB, dir string, service *v1alpha1.CWService) string {
	t.Helper()
	data, err := json.Marshal(service)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "cwservice.json")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func (n *Node) awaitReady() {
	n.t.Helper()
	client := http.Client{Timeout: time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	timeout := time.After(patience)
	for {
		if res, err := client.Get("http://" + n.Admin.String() + "/readyz"); err == nil {
			res.Body.Close()
			if res.StatusCode == http.StatusOK {
				return
			}
		}
		select {
		case <-n.exited:
			n.t.Fatalf("cwas at %s ended before it was ready", n.SIP)
		case <-timeout:
			n.t.Fatalf("cwas at %s is not ready after %s", n.SIP, patience)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// Kill ends the process as "kill -9" does, and returns when it has gone.
func (n *Node) Kill() {
	n.t.Helper()
	n.signal(syscall.SIGKILL)
	n.killed = true
	<-n.exited
}

// Freeze suspends the process. Its sockets stay open.
func (n *Node) Freeze() {
	n.t.Helper()
	n.signal(syscall.SIGSTOP)
}

// Wake resumes a frozen process.
func (n *Node) Wake() {
	n.t.Helper()
	n.signal(syscall.SIGCONT)
}

func (n *Node) signal(sig syscall.Signal) {
	n.t.Helper()
	if err := n.cmd.Process.Signal(sig); err != nil {
		n.t.Fatalf("signalling cwas at %s (%s): %v", n.SIP, sig, err)
	}
}

// Log returns what the process has written so far.
func (n *Node) Log() string {
	n.t.Helper()
	data, err := os.ReadFile(n.logPath)
	if err != nil {
		n.t.Error(err)
	}
	return string(data)
}

func (n *Node) finish() {
	select {
	case <-n.exited:
		if !n.killed {
			n.t.Errorf("cwas at %s ended by itself: %s", n.SIP, n.cmd.ProcessState)
		}
	default:
		n.Kill()
	}
	log := n.Log()
	if strings.Contains(log, "WARNING: DATA RACE") {
		n.t.Errorf("cwas at %s met a data race", n.SIP)
	}
	if n.t.Failed() {
		n.t.Logf("log of cwas at %s:\n%s", n.SIP, log)
	}
}
