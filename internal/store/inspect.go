package store

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"
)

// oldestMajor is the first release with script flags and the options of PEXPIREAT.
const oldestMajor = 7

// Flaw is something about a Redis server that its operator should put right.
type Flaw struct {
	// Problem is the same for every server that has it, and Found is this one's case.
	Problem, Found string
}

// Inspect returns the flaws of the Redis behind a client, which on Redis Cluster
// are those of any primary. An error means that it could not be asked just now.
func Inspect(ctx context.Context, client redis.UniversalClient) ([]Flaw, error) {
	cluster, sharded := client.(*redis.ClusterClient)
	if !sharded {
		return inspectServer(ctx, client)
	}
	var (
		mu  sync.Mutex
		all []Flaw
	)
	err := cluster.ForEachMaster(ctx, func(ctx context.Context, primary *redis.Client) error {
		flaws, err := inspectServer(ctx, primary)
		mu.Lock()
		defer mu.Unlock()
		for _, flaw := range flaws {
			if !slices.Contains(all, flaw) {
				all = append(all, flaw)
			}
		}
		return err
	})
	return all, err
}

// inspectServer reads INFO, since hosted services forbid CONFIG.
func inspectServer(ctx context.Context, server redis.Cmdable) (flaws []Flaw, _ error) {
	info := server.InfoMap(ctx)
	switch err := info.Err(); {
	case redis.HasErrorPrefix(err, "NOPERM"), redis.HasErrorPrefix(err, "unknown command"):
		return []Flaw{{"the version and eviction policy of Redis cannot be checked", err.Error()}}, nil
	case err != nil:
		return nil, err
	}
	version := info.Item("Server", "redis_version")
	major, _, _ := strings.Cut(version, ".")
	if n, err := strconv.Atoi(major); err == nil && n < oldestMajor {
		flaws = append(flaws, Flaw{fmt.Sprintf("Redis is older than %d.0, so calls go through as plain calls", oldestMajor), version})
	}
	if policy := info.Item("Memory", "maxmemory_policy"); strings.HasPrefix(policy, "allkeys-") {
		flaws = append(flaws, Flaw{"Redis may evict keys that have no expiry, such as subscriptions; set maxmemory-policy to noeviction", policy})
	}
	return flaws, nil
}
