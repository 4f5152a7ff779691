package cli

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/spf13/cobra"

	"cwas.dev/cwas/api/v1alpha1"
	"cwas.dev/cwas/internal/manifest"
	"cwas.dev/cwas/internal/store"
)

// serviceFlags say which service a command is about.
type serviceFlags struct {
	file, redis string
}

func (f *serviceFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.file, "file", "f", "", "CWService manifest `FILE`, YAML or JSON (default: the defaults, trusting only loopback)")
	cmd.Flags().StringVar(&f.redis, "redis", "", "`URL` of the Redis that holds the calls (default: memory, for one process)")
}

func (f *serviceFlags) manifest() (*v1alpha1.CWService, error) {
	if f.file == "" {
		return manifest.Default(), nil
	}
	return manifest.Load(f.file)
}

func (f *serviceFlags) store(service *v1alpha1.CWService, log *slog.Logger) (_ store.Store, closeStore func(), _ error) {
	if f.redis == "" {
		return store.NewMemory(time.Now), func() {}, nil
	}
	redis.SetLogger(redisLog{log})
	client, err := store.Connect(f.redis)
	if err != nil {
		return nil, nil, fmt.Errorf("--redis: %w", err)
	}
	return store.NewRedis(client, service.Name), func() { _ = client.Close() }, nil
}

// redisLog demotes the client's own lines, one for each failed dial, since the
// server reports an outage once.
type redisLog struct{ log *slog.Logger }

func (l redisLog) Printf(ctx context.Context, format string, args ...any) {
	l.log.DebugContext(ctx, fmt.Sprintf(format, args...))
}
