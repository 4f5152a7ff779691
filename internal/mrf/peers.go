package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	loopback       = "127.0.0.0/8,::1"
	rereadInterval = 2 * time.Second
)

// peers are those that are served. The file lets the operator follow the pods
// of cwas without restarting this one.
type peers struct {
	fixed   []netip.Prefix
	file    string
	current atomic.Pointer[[]netip.Prefix]
}

func newPeers(list, file string) (*peers, error) {
	if list == "" && file == "" {
		list = loopback
	}
	fixed, err := parsePeers(list)
	if err != nil {
		return nil, fmt.Errorf("--trusted-peers: %w", err)
	}
	p := &peers{fixed: fixed, file: file}
	p.current.Store(&fixed)
	return p, p.read()
}

func (p *peers) contains(addr netip.Addr) bool {
	return slices.ContainsFunc(*p.current.Load(), func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
}

// read changes nothing if it fails.
func (p *peers) read() error {
	if p.file == "" {
		return nil
	}
	text, err := os.ReadFile(p.file)
	if err != nil {
		return fmt.Errorf("--trusted-peers-file: %w", err)
	}
	listed, err := parsePeers(string(text))
	if err != nil {
		return fmt.Errorf("--trusted-peers-file %s: %w", p.file, err)
	}
	p.current.Store(new(slices.Concat(p.fixed, listed)))
	return nil
}

func (p *peers) follow(ctx context.Context) {
	for tick := time.Tick(rereadInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			if err := p.read(); err != nil {
				slog.Error("The trusted peers stay as they were", "error", err)
			}
		}
	}
}

func parsePeers(list string) ([]netip.Prefix, error) {
	var prefixes []netip.Prefix
	for text := range strings.FieldsSeq(strings.ReplaceAll(list, ",", " ")) {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil || prefix.Addr().Is4In6() {
			return nil, fmt.Errorf("%q must be an IP address or a CIDR prefix, such as 10.0.0.7 or 2001:db8::/32", text)
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}
