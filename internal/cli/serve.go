package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"cwas.dev/cwas/internal/certs"
	"cwas.dev/cwas/internal/server"
)

type serveFlags struct {
	serviceFlags
	listen, advertise, adminListen  string
	tlsListen, tlsAdvertise, tlsDir string
	drain                           time.Duration
}

func newServe() *cobra.Command {
	var flags serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the application server",
		Long: `Run the application server.

Processes that have the same manifest, Redis and advertised address are one
service: any of them can take any message of any call, and fire any timer.
A change of the manifest or the TLS files takes effect within a second, with
no restart.`,
		Example: "  cwas serve -f cwservice.yaml --listen 10.0.0.5:5060 --redis redis://10.0.0.9:6379",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd.Context(), &flags, slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil)))
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&flags.listen, "listen", "127.0.0.1:5060", "`HOST:PORT` for SIP over UDP and TCP")
	cmd.Flags().StringVar(&flags.advertise, "advertise", "", "`HOST:PORT` for Via and Record-Route, the same on all pods (default: --listen)")
	cmd.Flags().StringVar(&flags.tlsListen, "tls-listen", "", "`HOST:PORT` for SIP over TLS (default: no TLS, in or out)")
	cmd.Flags().StringVar(&flags.tlsAdvertise, "tls-advertise", "", "`HOST:PORT` for Via and Record-Route over TLS (default: the advertised host, with the TLS port if it has a port)")
	cmd.Flags().StringVar(&flags.tlsDir, "tls-dir", "", "`DIRECTORY` with tls.crt, tls.key and, to verify peers by, ca.crt")
	cmd.Flags().StringVar(&flags.adminListen, "admin-listen", "", "`HOST:PORT` for /healthz, /readyz and /metrics (default: none)")
	cmd.Flags().DurationVar(&flags.drain, "drain", 0, "on SIGTERM, the longest `TIME` to go on serving while calls move to other pods")
	return cmd
}

// tls returns nil if the flags ask for no TLS.
func (f *serveFlags) tls(log *slog.Logger) (*server.TLSOptions, error) {
	switch {
	case f.tlsListen == "" && f.tlsDir == "" && f.tlsAdvertise == "":
		return nil, nil
	case f.tlsListen == "" || f.tlsDir == "":
		return nil, errors.New("TLS needs both --tls-listen and --tls-dir")
	}
	certificates, err := certs.Open(f.tlsDir, log)
	if err != nil {
		return nil, fmt.Errorf("--tls-dir: %w", err)
	}
	return &server.TLSOptions{Listen: f.tlsListen, Advertise: f.tlsAdvertise, Certificates: certificates}, nil
}

func serve(ctx context.Context, flags *serveFlags, log *slog.Logger) error {
	service, err := flags.manifest()
	if err != nil {
		return err
	}
	if service.Spec.XCAP.Enabled || service.Spec.Announcements != nil {
		log.Warn("this release does not act on spec.xcap or spec.announcements")
	}
	secure, err := flags.tls(log)
	if err != nil {
		return err
	}
	if secure == nil && service.Spec.SIP.TLS != nil {
		log.Warn("spec.sip.tls has no effect without --tls-listen and --tls-dir")
	}
	st, closeStore, err := flags.store(service, log)
	if err != nil {
		return err
	}
	defer closeStore()

	var admin net.Listener
	if flags.adminListen != "" {
		if admin, err = new(net.ListenConfig).Listen(ctx, "tcp", flags.adminListen); err != nil {
			return fmt.Errorf("--admin-listen: %w", err)
		}
		defer admin.Close()
	}
	srv, err := server.New(server.Options{Listen: flags.listen, Advertise: flags.advertise, TLS: secure, Store: st, Spec: service.Spec, Logger: log})
	if err != nil {
		return err
	}
	log.Info("serving", "service", service.Name, "listen", srv.Addr().String(), "shared", flags.redis != "")
	if secure != nil {
		log.Info("serving TLS", "listen", srv.TLSAddr().String(), "expires", secure.Certificates.Expiry())
	}

	file := newReloader(flags.file, service, srv, log)
	// The first signal begins the drain, and only its end stops the rest.
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	tasks, running := errgroup.WithContext(running)
	tasks.Go(func() error { return srv.Run(running) })
	tasks.Go(func() error { return file.watch(running) })
	if admin != nil {
		tasks.Go(func() error { return serveHTTP(running, admin, srv.Admin(file.status)) })
	}
	select {
	case <-running.Done():
	case <-ctx.Done():
		if flags.drain > 0 {
			draining, cancel := context.WithTimeout(running, flags.drain)
			defer cancel()
			srv.Drain(draining)
		}
	}
	stop()
	return tasks.Wait()
}

func serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler) error {
	srv := &http.Server{Handler: handler, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute}
	defer context.AfterFunc(ctx, func() { _ = srv.Close() })()
	if err := srv.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
