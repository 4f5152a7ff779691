// Package redistest starts real redis-server processes on loopback for tests.
// Each is killed when its test ends.
package redistest

import (
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

// patience bounds a wait on a machine that is busy with other tests.
const patience = 30 * time.Second

// Server is one redis-server process.
type Server struct {
	Addr   string
	client *redis.Client
}

// Start starts a server, with any further arguments, and returns when it answers.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	port := freePort(t)
	cmd := exec.CommandContext(t.Context(), "redis-server",
		append([]string{"--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", t.TempDir()}, args...)...)
	if err := cmd.Start(); err != nil {
		t.Fatalf("starting redis-server (\"make test\" installs it): %v", err)
	}
	s := &Server{Addr: net.JoinHostPort("127.0.0.1", port)}
	s.client = redis.NewClient(&redis.Options{Addr: s.Addr})
	t.Cleanup(func() {
		_ = s.client.Close()
		_ = cmd.Wait() // It ends by the kill that the test's context sends.
	})
	await(t, "redis-server to listen", func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr)
		return err == nil && conn.Close() == nil
	})
	return s
}

// URL returns the server's address as --redis takes it.
func (s *Server) URL() string { return "redis://" + s.Addr }

// Client returns a client that lasts as long as the test.
func (s *Server) Client() *redis.Client { return s.client }

// StartCluster starts a Redis Cluster of three primaries and returns a client of it.
func StartCluster(t testing.TB) *redis.ClusterClient {
	t.Helper()
	const primaries, slots = 3, 16384
	var (
		nodes  []*Server
		addrs  []string
		bridge []any
	)
	for i := range primaries {
		bus := freePort(t)
		node := Start(t, "--cluster-enabled", "yes", "--cluster-port", bus)
		must(t, node.client.ClusterAddSlotsRange(t.Context(), i*slots/primaries, (i+1)*slots/primaries-1).Err())
		if host, port, _ := net.SplitHostPort(node.Addr); i == 0 {
			bridge = []any{"cluster", "meet", host, port, bus}
		} else {
			must(t, node.client.Do(t.Context(), bridge...).Err())
		}
		nodes, addrs = append(nodes, node), append(addrs, node.Addr)
	}
	for _, node := range nodes {
		await(t, "the cluster to form", func() bool {
			return strings.Contains(node.client.ClusterInfo(t.Context()).Val(), "cluster_state:ok")
		})
	}
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: addrs})
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func freePort(t testing.TB) string {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port) //nolint:forcetypeassert // It is a TCP listener.
}

func await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s for %s", patience, what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
