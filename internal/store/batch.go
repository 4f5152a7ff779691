package store

import (
	"fmt"

	"cwas.dev/cwas/internal/line"
	"cwas.dev/cwas/internal/waiting"
)

// maxBatch is the most operations in one script, for which Redis stops all else.
const maxBatch = 128

// The operations of lua/batch.lua.
const (
	opLoad            = 'l'
	opAdmit           = 'a'
	opUpdate          = 'u'
	opCommit          = 'c'
	opCommitAndUpdate = 'U'
	opCommitAndOwe    = 'O'
)

// batch writes operations as one run of lua/batch.lua. They must be of
// different calls, and on Redis Cluster there can be only one.
func (r *Redis) batch(ops []Op) command {
	var (
		letters   = make([]byte, len(ops))
		keys      = make([]string, 0, 2*len(ops)+1)
		args      = make([]any, 1, 6*len(ops)+2)
		deadlines string
	)
	for i, op := range ops {
		id := op.Head().Call
		name, b := id.String(), r.keys.bucketOf(id)
		switch op := op.(type) {
		case *Load:
			letters[i], keys = opLoad, append(keys, b.calls+name)
		case *Admit:
			c := &op.Claim
			letters[i], keys = opAdmit, append(keys, r.keys.line(c.User))
			args = append(args, name, c.Communication.String(), millis(c.At), millis(c.Until), c.GRUU, rules(c))
		case *Commit:
			letters[i], keys, deadlines = opCommit, append(keys, b.calls+name), b.deadlines
			args = append(args, name, op.Expect.encode(), op.Record.Version.encode()+op.Record.Data, millis(op.Expires), millis(op.Due))
			switch {
			case op.Line == nil:
			case r.sharded():
				d := debtOf(op)
				letters[i], keys, args = opCommitAndOwe, append(keys, b.owed), append(args, d.field(), d.seat)
			default:
				letters[i], keys, args = opCommitAndUpdate, append(keys, r.keys.line(op.Line.User)), append(args, encodeSeat(op.Line))
			}
		}
	}
	if args[0] = letters; deadlines != "" {
		keys = append(keys, deadlines)
	}
	return command{batchScript, keys, args}
}

// rules packs the small numbers of a claim into a byte each.
func rules(c *line.Claim) []byte {
	return []byte{
		byte(c.Arrival), digit(c.Defaults.Active) - '0',
		byte(c.Limits.WaitingAt), byte(c.Limits.MaxWaiting), byte(c.Limits.MaxCalls), line.MaxSeats,
	}
}

// readBatch leaves in each operation its reply, or the error of the whole.
func readBatch(ops []Op, replies []any, err error) {
	if err == nil && len(replies) != len(ops) {
		err = fmt.Errorf("%d replies to %d operations", len(replies), len(ops))
	}
	for i, op := range ops {
		if op.Head().Err = err; err != nil {
			continue
		}
		text, isText := replies[i].(string)
		switch op := op.(type) {
		case *Load:
			op.Found = decodeRecord(text)
		case *Admit:
			op.Admission = line.Admission{Verdict: waiting.Verdict(text[0] - '0'), Subscription: op.Claim.Defaults, GRUU: text[1:]}
		case *Commit:
			op.Conflict, op.Found = isText, decodeRecord(text)
		}
	}
}
