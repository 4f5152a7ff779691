package node

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
)

// The ports lie below those that the kernel hands out by itself, so no other
// socket of the test takes one before its process starts or after it dies.
const (
	firstPort = 10000
	portCount = 20000
)

// Test packages run side by side, so each starts from a place of its own.
var (
	portOffset = rand.Uint32N(portCount)
	portsTried atomic.Uint32
)

// FreePort returns an address on ip that is free for both UDP and TCP, and that
// it has not returned before.
func FreePort(t testing.TB, ip netip.Addr) netip.AddrPort {
	t.Helper()
	var err error
	for range 100 {
		addr := netip.AddrPortFrom(ip, uint16(firstPort+(portOffset+portsTried.Add(1))%portCount))
		if err = tryPort(addr); err == nil {
			return addr
		}
	}
	t.Fatalf("no free port on %s: %v", ip, err)
	return netip.AddrPort{}
}

func tryPort(addr netip.AddrPort) error {
	udp, err := net.ListenPacket("udp", addr.String())
	if err != nil {
		return err
	}
	defer udp.Close()
	tcp, err := net.Listen("tcp", addr.String())
	if err != nil {
		return err
	}
	return tcp.Close()
}
