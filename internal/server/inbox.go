package server

import (
	"sync"
	"time"

	"cwas.dev/cwas/internal/transport"
)

// maxInbox is how many bytes of messages may wait for the loop: about two
// seconds of traffic at full load. What comes beyond it is dropped.
const maxInbox = 32 << 20

// inbox carries packets from the sockets' goroutines to the loop.
type inbox struct {
	// ready holds a value while there may be something to take.
	ready chan struct{}

	mu      sync.Mutex
	packets []transport.Packet
	size    int
	since   time.Time // when the oldest came
	taken   []transport.Packet
}

func newInbox() *inbox { return &inbox{ready: make(chan struct{}, 1)} }

func (q *inbox) put(packets []transport.Packet) (dropped int) {
	const overhead = 64 // so that tiny packets fill it too
	q.mu.Lock()
	if len(q.packets) == 0 {
		q.since = time.Now()
	}
	for _, packet := range packets {
		if q.size > maxInbox {
			dropped++
			continue
		}
		q.packets, q.size = append(q.packets, packet), q.size+len(packet.Data)+overhead
	}
	q.mu.Unlock()
	select {
	case q.ready <- struct{}{}:
	default:
	}
	return dropped
}

// take returns all that waits, and how long the oldest has. The slice is good until the next call.
func (q *inbox) take() ([]transport.Packet, time.Duration) {
	clear(q.taken)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.taken, q.packets, q.size = q.packets, q.taken[:0], 0
	return q.taken, time.Since(q.since)
}
