// Command cwas is the Communication Waiting application server.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"cwas.dev/cwas/internal/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := cli.New().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "cwas:", err)
		os.Exit(1)
	}
}
