package mrf

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

// ServeHealth answers GET /healthz until the listener is closed.
func (s *Server) ServeHealth(listener net.Listener) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, "ok\nsessions: %d\n", s.Sessions()) // The client may have gone.
	})
	health := http.Server{Handler: mux, ReadTimeout: 5 * time.Second}
	if err := health.Serve(listener); !errors.Is(err, net.ErrClosed) {
		s.cfg.Log.Error("/healthz has stopped", "error", err)
	}
}
