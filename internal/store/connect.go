package store

import (
	"errors"
	"fmt"
	"net/url"

	"github.com/redis/go-redis/v9"
)

// Connect returns a client for a redis:// or rediss:// URL. It dials on first use.
func Connect(address string) (redis.UniversalClient, error) {
	options, err := redis.ParseURL(address)
	if err != nil {
		// A url.Error quotes the URL, password and all.
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err
		}
		return nil, fmt.Errorf("want a URL such as redis://host:6379: %w", err)
	}
	// Without this a hung server holds a call for the client's own timeouts.
	options.ContextTimeoutEnabled = true
	return redis.NewClient(options), nil
}
