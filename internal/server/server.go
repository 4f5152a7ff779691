// Package server is the application server of one pod. It joins the sockets,
// the engine and the store in one event loop, so that the messages which arrive
// together share a round trip to the store and a system call to send.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"cwas.dev/cwas/api/v1alpha1"
	"cwas.dev/cwas/internal/engine"
	"cwas.dev/cwas/internal/resolve"
	"cwas.dev/cwas/internal/store"
	"cwas.dev/cwas/internal/transport"
)

// Options say where a server listens and what it serves.
type Options struct {
	// Listen is the HOST:PORT for UDP and TCP.
	Listen string
	// Advertise goes into Via and Record-Route, and is the same on all pods. It
	// defaults to the address listened on.
	Advertise string
	Store     store.Store
	// Spec must be defaulted and valid.
	Spec v1alpha1.CWServiceSpec
	// NameServers default to the system's.
	NameServers []netip.AddrPort
	Logger      *slog.Logger
}

// Server serves calls on one address.
type Server struct {
	store    store.Store
	sockets  *transport.Sockets
	resolver *resolve.Resolver
	engine   *engine.Engine
	monitor  *monitor
	clock    clock

	self     string
	settings atomic.Pointer[settings]

	inbox *inbox
	// errands are run by the loop, which alone may touch the engine.
	errands chan func()
	lookups errgroup.Group

	draining atomic.Bool

	// These belong to the loop.
	relayed int // counts the messages of calls
	budget  storeBudget
}

// New binds the server's sockets. Run releases them.
func New(options Options) (*Server, error) {
	logger := cmp.Or(options.Logger, slog.Default())
	s := &Server{store: options.Store, monitor: newMonitor(logger), inbox: newInbox(), errands: make(chan func())}
	s.lookups.SetLimit(maxLookups)

	var err error
	if s.sockets, err = transport.Listen(transport.Options{Listen: options.Listen, Trusted: s.trusts, Logger: logger}); err != nil {
		return nil, err
	}
	if s.self, err = advertised(options.Advertise, s.Addr()); err == nil {
		err = s.Configure(&options.Spec)
	}
	if err != nil {
		return nil, errors.Join(err, s.sockets.Close())
	}

	ip := s.Addr().Addr()
	s.resolver = resolve.New(resolve.Options{
		Servers: options.NameServers, IPv4: ip.Is4() || ip.IsUnspecified(), IPv6: ip.Is6(), Logger: logger,
	})
	s.engine = engine.New(s.settings.Load().call, s.resolver, s.monitor, rand.NewPCG(rand.Uint64(), rand.Uint64()))
	return s, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() netip.AddrPort { return s.sockets.Addr() }

// Run serves until ctx ends. Calls in progress stay in the store for other pods.
func (s *Server) Run(ctx context.Context) error {
	defer s.resolver.Close()
	// The sockets outlast the loop, so that what it has committed is also sent.
	socketsCtx, closeSockets := context.WithCancel(context.WithoutCancel(ctx))
	defer closeSockets()

	var tasks errgroup.Group
	tasks.Go(func() error { return s.sockets.Serve(socketsCtx, s.receive) })
	// The first sweep sets the clock, before any deadline is set by it.
	s.swept(s.sweep(ctx, 0))
	tasks.Go(func() error {
		s.sweepUntil(ctx)
		return nil
	})
	s.loop(ctx)
	closeSockets()
	return cmp.Or(s.lookups.Wait(), tasks.Wait())
}
