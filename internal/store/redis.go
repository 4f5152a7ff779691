package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"cwas.dev/cwas/internal/line"
	"cwas.dev/cwas/internal/token"
	"cwas.dev/cwas/internal/waiting"
)

// Redis is a Store that any number of pods share. It needs Redis 7.0 or later.
type Redis struct {
	client redis.UniversalClient
	keys   *keys
	// sharded is set on Redis Cluster, where no script can reach both a call and a line.
	sharded bool
}

// NewRedis returns the store of the named service. Services on one Redis do not
// see each other's calls.
func NewRedis(client redis.UniversalClient, service string) *Redis {
	_, sharded := client.(*redis.ClusterClient)
	return &Redis{client: client, keys: newKeys(service), sharded: sharded}
}

// Do implements Store.
func (r *Redis) Do(ctx context.Context, ops []Op) {
	commands := make([]command, len(ops))
	for i, op := range ops {
		commands[i] = r.command(op)
	}
	var debts []debt
	for i, reply := range r.run(ctx, commands) {
		ops[i].Head().Err = read(ops[i], reply)
		if op, ok := ops[i].(*Commit); ok && r.sharded && op.Line != nil && op.Err == nil && !op.Conflict {
			debts = append(debts, debtOf(op))
		}
	}
	r.pay(ctx, debts)
}

func (r *Redis) command(op Op) command {
	id := op.Head().Call
	name, b := id.String(), bucket(id)
	switch op := op.(type) {
	case *Admit:
		c := &op.Claim
		return command{admitScript, []string{r.keys.line(c.User)}, []any{
			name, c.Communication.String(), millis(c.At), millis(c.Until), c.GRUU, int(c.Arrival), c.Defaults.Active,
			c.Limits.WaitingAt, c.Limits.MaxWaiting, c.Limits.MaxCalls, line.MaxSeats,
		}}
	case *Commit:
		c := command{commitScript, append(make([]string, 0, 3), r.keys.calls[b]+name, r.keys.deadlines[b]), append(make([]any, 0, 7),
			name, op.Expect.encode(), op.Record.Version.encode()+op.Record.Data, millis(op.Expires), millis(op.Due),
		)}
		switch {
		case op.Line == nil:
		case r.sharded:
			d := debtOf(op)
			c.keys, c.args = append(c.keys, r.keys.owed[b]), append(c.args, d.seat, d.field())
		default:
			c.keys, c.args = append(c.keys, r.keys.line(op.Line.User)), append(c.args, encodeSeat(op.Line))
		}
		return c
	default:
		return command{args: []any{"get", r.keys.calls[b] + name}}
	}
}

func read(op Op, reply *redis.Cmd) error {
	if err := reply.Err(); err != nil && !errors.Is(err, redis.Nil) {
		return err
	}
	text, isText := reply.Val().(string)
	switch op := op.(type) {
	case *Load:
		op.Found = decodeRecord(text)
	case *Admit:
		if text == "" {
			return fmt.Errorf("unexpected reply to an admission: %v", reply.Val())
		}
		op.Admission = line.Admission{Verdict: waiting.Verdict(text[0] - '0'), Subscription: op.Claim.Defaults, GRUU: text[1:]}
	case *Commit:
		op.Conflict, op.Found = isText, decodeRecord(text)
	}
	return nil
}

// pay carries out the updates that commits owe. What fails, or is cut short by
// a crash, stays owed and is found by a sweep.
func (r *Redis) pay(ctx context.Context, debts []debt) {
	if len(debts) == 0 {
		return
	}
	var updates, receipts []command
	for _, d := range debts {
		updates = append(updates, command{updateScript, []string{r.keys.line(d.user)}, []any{d.call.String(), d.seat}})
	}
	for i, reply := range r.run(ctx, updates) {
		if reply.Err() == nil {
			receipts = append(receipts, command{args: []any{"hdel", r.keys.owed[bucket(debts[i].call)], debts[i].field()}})
		}
	}
	r.run(ctx, receipts)
}

// Sweep implements Store.
func (r *Redis) Sweep(ctx context.Context, grace time.Duration, limit int) ([]token.CallID, time.Time, error) {
	now, err := r.client.Time(ctx).Result()
	if err != nil {
		return nil, time.Time{}, err
	}
	perScript := buckets
	if r.sharded {
		perScript = 1
		r.pay(ctx, r.unpaid(ctx, limit/buckets+1))
	}
	var commands []command
	for b := 0; b < buckets; b += perScript {
		args := []any{millis(now), millis(now.Add(-grace)), max(limit*perScript/buckets, 1)}
		commands = append(commands, command{sweepScript, r.keys.deadlines[b : b+perScript], args})
	}
	var overdue []token.CallID
	for _, reply := range r.run(ctx, commands) {
		names, replyErr := reply.StringSlice()
		if replyErr != nil {
			err = replyErr
		}
		for _, name := range names {
			if id, ok := token.ParseCallID(name); ok && len(overdue) < limit {
				overdue = append(overdue, id)
			}
		}
	}
	return overdue, now, err
}

// unpaid returns up to limit debts of each bucket.
func (r *Redis) unpaid(ctx context.Context, limit int) (debts []debt) {
	var replies [buckets]*redis.KeyValueSliceCmd
	pipe := r.client.Pipeline()
	for b, key := range r.keys.owed {
		replies[b] = pipe.HRandFieldWithValues(ctx, key, limit)
	}
	_, _ = pipe.Exec(ctx) // A bucket that fails is read by the next sweep.
	for _, reply := range replies {
		for _, entry := range reply.Val() {
			if d, ok := parseDebt(entry.Key, entry.Value); ok {
				debts = append(debts, d)
			}
		}
	}
	return debts
}
