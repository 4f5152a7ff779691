package baresip

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// EventType is baresip's name for something that happened to a call.
type EventType string

// The events of a call.
const (
	Incoming    EventType = "CALL_INCOMING"
	Ringing     EventType = "CALL_RINGING" // a provisional response with no SDP
	Established EventType = "CALL_ESTABLISHED"
	MediaFlows  EventType = "CALL_RTPESTAB" // the first RTP packet has come
	Closed      EventType = "CALL_CLOSED"
)

// Event is a report from a phone.
type Event struct {
	Type   EventType `json:"type"`
	CallID string    `json:"id"`
	Peer   string    `json:"peeruri"`
	// Param is, for Closed, the cause: a status and its phrase if the call was refused.
	Param string    `json:"param"`
	At    time.Time `json:"-"`
}

type response struct {
	OK   bool   `json:"ok"`
	Data string `json:"data"`
}

// control is a connection to the ctrl_tcp module, which speaks JSON in netstrings.
type control struct {
	conn      net.Conn
	responses chan response // closed when the connection ends
	err       error         // why it ended

	mu     sync.Mutex
	events []Event // those not yet taken
}

func dialControl(addr netip.AddrPort) (*control, error) {
	conn, err := net.Dial("tcp", addr.String())
	if err != nil {
		return nil, err
	}
	c := &control{conn: conn, responses: make(chan response, 1)}
	go func() {
		defer close(c.responses)
		for in := bufio.NewReader(conn); c.err == nil; {
			c.err = c.read(in)
		}
	}()
	return c, nil
}

func (c *control) close() { c.conn.Close() }

func (c *control) read(in *bufio.Reader) error {
	var length int
	if _, err := fmt.Fscanf(in, "%d:", &length); err != nil {
		return err
	}
	data := make([]byte, length+len(","))
	if _, err := io.ReadFull(in, data); err != nil {
		return err
	}
	var m struct {
		IsResponse bool `json:"response"`
		response
		Event
	}
	if err := json.Unmarshal(data[:length], &m); err != nil {
		return err
	}
	if m.IsResponse {
		c.responses <- m.response
		return nil
	}
	m.At = time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.events = append(c.events, m.Event)
	return nil
}

// command runs a command of the phone's menu, and returns what it printed.
func (c *control) command(name, params string) (string, error) {
	data, err := json.Marshal(map[string]string{"command": name, "params": params})
	if err != nil {
		return "", err
	}
	if _, err := fmt.Fprintf(c.conn, "%d:%s,", len(data), data); err != nil {
		return "", err
	}
	select {
	case res, open := <-c.responses:
		if !open {
			return "", fmt.Errorf("%s: %w", name, c.err)
		}
		if !res.OK {
			return "", fmt.Errorf("%s %s: %s", name, params, res.Data)
		}
		return res.Data, nil
	case <-time.After(patience):
		return "", fmt.Errorf("%s: no response in %s", name, patience)
	}
}

// take removes and returns the earliest event that matches.
func (c *control) take(matches func(Event) bool) (Event, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.events, matches)
	if i < 0 {
		return Event{}, false
	}
	event := c.events[i]
	c.events = slices.Delete(c.events, i, i+1)
	return event, true
}
