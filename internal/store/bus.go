package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// A subscriber sends nothing, so only a PING shows that its server has vanished.
	pingAfter = 5 * time.Second
	replyWait = 2 * time.Second
)

// ErrForbidden means that Redis does not let this user publish or subscribe.
var ErrForbidden = errors.New("redis forbids it")

// Publish sends a payload to those who listen to a topic of this service just now.
func (r *Redis) Publish(ctx context.Context, topic, payload string) error {
	return r.busError(ctx, r.client.Publish(ctx, r.channel(topic), payload).Err())
}

// Listen calls listening once it has subscribed to a topic, and then deliver
// with each payload. It returns why it stopped: ctx ended, or the connection did.
func (r *Redis) Listen(ctx context.Context, topic string, listening func(), deliver func(payload string)) error {
	subscription := r.client.Subscribe(ctx)
	defer subscription.Close()
	defer context.AfterFunc(ctx, func() { _ = subscription.Close() })()

	err := subscription.Subscribe(ctx, r.channel(topic))
	for wait := replyWait; err == nil; {
		var reply any
		reply, err = subscription.ReceiveTimeout(ctx, wait)
		if idle := wait == pingAfter; idle && errors.Is(err, os.ErrDeadlineExceeded) {
			wait, err = replyWait, subscription.Ping(ctx)
			continue
		}
		wait = pingAfter
		switch reply := reply.(type) {
		case *redis.Subscription:
			listening()
		case *redis.Message:
			deliver(reply.Payload)
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return r.busError(ctx, err)
}

// channel has the number of the database, since all databases share their channels.
func (r *Redis) channel(topic string) string {
	database := 0
	if client, ok := r.client.(*redis.Client); ok {
		database = client.Options().DB
	}
	return r.keys.prefix + strconv.Itoa(database) + ":" + topic
}

func (r *Redis) busError(ctx context.Context, err error) error {
	switch {
	case redis.HasErrorPrefix(err, "NOPERM"), redis.HasErrorPrefix(err, "unknown command"):
		return fmt.Errorf("%w: %w", ErrForbidden, err)
	case err != nil && r.sharded():
		r.cluster.ReloadState(ctx) // A node that has failed sends no MOVED.
	}
	return err
}
