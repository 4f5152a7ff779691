// Command cwas-mrf is a media server that plays announcements (RFC 4240).
package main

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/emiago/diago/media"

	"cwas.dev/cwas/internal/mrf"
)

type flags struct {
	address              netip.Addr
	port                 uint
	rtpPorts, admin      string
	trusted, trustedFile string
	prompts              string
	maxSessions          int
	maxPlay              time.Duration
	logLevel             slog.Level
}

func main() {
	var f flags
	flag.TextVar(&f.address, "address", netip.MustParseAddr("127.0.0.1"), "`IP` address of this host for SIP and RTP")
	flag.UintVar(&f.port, "port", 5080, "`port` for SIP over UDP and TCP")
	flag.StringVar(&f.rtpPorts, "rtp-ports", "16384-18431", "`range` of UDP ports for RTP and RTCP, two to a session")
	flag.StringVar(&f.admin, "admin-listen", "127.0.0.1:8090", "`address` for /healthz")
	flag.StringVar(&f.trusted, "trusted-peers", "", "comma-separated `list` of the addresses and CIDR prefixes to serve (default: loopback, unless there is a file)")
	flag.StringVar(&f.trustedFile, "trusted-peers-file", "", "`file` of further peers, one to a line, which may change")
	flag.StringVar(&f.prompts, "prompts", "", "`folder` of WAV files (default: only the built-in tones)")
	flag.IntVar(&f.maxSessions, "max-sessions", 500, "`number` of announcements at once")
	flag.DurationVar(&f.maxPlay, "max-play", 10*time.Minute, "longest `time` of one announcement")
	flag.TextVar(&f.logLevel, "log-level", slog.LevelInfo, "least `level` to log: debug, info, warn or error")
	flag.Parse()
	// sipgo and diago write to the default logger.
	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: f.logLevel})))

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := run(ctx, f, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "cwas-mrf:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, f flags, args []string) error {
	firstPort, lastPort, err := parsePorts(f.rtpPorts)
	switch {
	case err != nil:
		return err
	case len(args) > 0:
		return fmt.Errorf("unexpected argument %q: there are only flags", args[0])
	case f.port > 65535:
		return fmt.Errorf("--port %d: must be at most 65535", f.port)
	case f.maxSessions < 1 || 2*f.maxSessions > lastPort-firstPort+1:
		return fmt.Errorf("--max-sessions %d: must be from 1 to half the number of --rtp-ports", f.maxSessions)
	case f.maxPlay <= 0:
		return fmt.Errorf("--max-play %s: must be above 0", f.maxPlay)
	}
	media.RTPPortStart, media.RTPPortEnd = firstPort, lastPort
	trusted, err := f.peers(ctx)
	if err != nil {
		return err
	}
	var folder *os.Root
	if f.prompts != "" {
		if folder, err = os.OpenRoot(f.prompts); err != nil {
			return fmt.Errorf("--prompts: %w", err)
		}
		defer folder.Close()
	}
	admin, err := net.Listen("tcp", f.admin)
	if err != nil {
		return fmt.Errorf("--admin-listen: %w", err)
	}
	defer admin.Close()
	server, err := mrf.Listen(mrf.Config{
		Address: netip.AddrPortFrom(f.address.Unmap(), uint16(f.port)), Trusts: trusted.Contain,
		Library: mrf.NewLibrary(folder), MaxSessions: f.maxSessions, MaxPlay: f.maxPlay, Log: slog.Default(),
	})
	if err != nil {
		return fmt.Errorf("--address and --port: %w", err)
	}
	go server.ServeHealth(admin)
	slog.Info("Serving", "sip", server.Addr(), "admin", admin.Addr().String())
	return server.Serve(ctx)
}

func (f flags) peers(ctx context.Context) (*mrf.Peers, error) {
	if f.trusted == "" && f.trustedFile == "" {
		f.trusted = "127.0.0.0/8,::1"
	}
	peers, err := mrf.NewPeers(f.trusted)
	if err != nil {
		return nil, fmt.Errorf("--trusted-peers: %w", err)
	}
	if f.trustedFile != "" {
		if err := peers.Follow(ctx, f.trustedFile, slog.Default()); err != nil {
			return nil, fmt.Errorf("--trusted-peers-file: %w", err)
		}
	}
	return peers, nil
}

// parsePorts wants whole pairs, as RTP has an even port and RTCP the next (RFC 3550 11).
func parsePorts(text string) (first, last int, err error) {
	from, to, _ := strings.Cut(text, "-")
	first, firstErr := strconv.Atoi(from)
	last, lastErr := strconv.Atoi(to)
	if firstErr != nil || lastErr != nil || first < 2 || first%2 != 0 || last <= first || last > 65535 {
		return 0, 0, fmt.Errorf("--rtp-ports %s: must be a range that begins with an even port, such as 16384-18431", text)
	}
	return first, last, nil
}
