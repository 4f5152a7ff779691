package store

import (
	"encoding/binary"
	"strconv"
	"strings"
	"time"

	"cwas.dev/cwas/internal/identity"
	"cwas.dev/cwas/internal/line"
	"cwas.dev/cwas/internal/token"
)

// buckets is the number of hash slots that calls are spread over. A call's
// record and its deadline share one, so one script can write both on Redis
// Cluster. It is part of the stored format.
const buckets = 64

// keys names what one service keeps in Redis.
type keys struct {
	prefix                 string
	calls, deadlines, owed [buckets]string
}

func newKeys(service string) *keys {
	k := &keys{prefix: "cwas:" + service + ":"}
	for b := range buckets {
		tag := ":{" + strconv.Itoa(b) + "}"
		k.calls[b], k.deadlines[b], k.owed[b] = k.prefix+"call"+tag+":", k.prefix+"due"+tag, k.prefix+"owed"+tag
	}
	return k
}

func bucket(id token.CallID) int { return int(id[0]) % buckets }

func (k *keys) line(user identity.User) string { return k.prefix + "line:{" + string(user) + "}" }

const versionSize = 8

func (v Version) encode() string {
	if v == 0 {
		return ""
	}
	return string(binary.BigEndian.AppendUint64(make([]byte, 0, versionSize), uint64(v)))
}

func decodeRecord(value string) Record {
	var version [versionSize]byte
	n := copy(version[:], value)
	return Record{Version(binary.BigEndian.Uint64(version[:])), value[n:]}
}

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

// encodeSeat writes an update as lua/update.lua takes it.
func encodeSeat(u *line.Update) string {
	if u.Leave {
		return ""
	}
	text := make([]byte, 0, 64)
	for _, n := range [...]int64{int64(u.Revision), millis(u.Seat.Until), millis(u.At)} {
		text = append(strconv.AppendInt(text, n, 10), ' ')
	}
	return string(append(text, digit(u.Seat.Waiting), digit(u.Seat.Answered), ' ')) + u.Seat.GRUU
}

func digit(b bool) byte {
	if b {
		return '1'
	}
	return '0'
}

// debt is an update that a commit owes to a line in another hash slot.
type debt struct {
	call     token.CallID
	revision string
	user     identity.User
	seat     string
}

func debtOf(op *Commit) debt {
	return debt{op.Call, strconv.FormatUint(uint64(op.Line.Revision), 10), op.Line.User, encodeSeat(op.Line)}
}

// field names the debt in its bucket's hash, where the seat is its value.
func (d debt) field() string { return d.call.String() + " " + d.revision + " " + string(d.user) }

func parseDebt(field, seat string) (debt, bool) {
	words := strings.Fields(field)
	if len(words) != 3 {
		return debt{}, false
	}
	id, ok := token.ParseCallID(words[0])
	return debt{id, words[1], identity.User(words[2]), seat}, ok
}
