package load

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// listen opens a socket on which the kernel notes when each datagram came. The
// time that the generator takes to wake is then no part of a server's delay.
func listen() (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(8 << 20) // The system gives what it can.
	raw, _ := conn.SyscallConn()    // It fails only for a nil connection.
	_ = raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1) })
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// readAll delivers datagrams until the socket is closed.
func readAll(conn *net.UDPConn, deliver func(data string, from netip.AddrPort, arrived time.Time)) {
	for buffer, control := make([]byte, 1<<16), make([]byte, 64); ; {
		n, controlSize, _, from, err := conn.ReadMsgUDPAddrPort(buffer, control)
		if err != nil {
			return
		}
		arrived := time.Now()
		if _, data, _, err := unix.ParseOneSocketControlMessage(control[:controlSize]); err == nil {
			var stamp unix.Timeval
			if _, err := binary.Decode(data, binary.NativeEndian, &stamp); err == nil {
				arrived = time.Unix(stamp.Unix())
			}
		}
		deliver(string(buffer[:n]), from, arrived)
	}
}
