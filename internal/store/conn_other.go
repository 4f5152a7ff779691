//go:build !linux

package store

import "net"

func quiet(conn *net.TCPConn) net.Conn { return conn }
