package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Stage is a World with peers, driven by commands. Replay describes them.
type Stage struct {
	*World
	// Sent is the last message that a peer sent.
	Sent *Message

	size      int
	peers     map[string]*peer
	exchanges []*exchange
	branches  int
	frozen    []*Pod
	// racing is set while messages wait to be handled at once with the next.
	racing bool
	view   view
}

// Result is what came of a command.
type Result struct {
	Arrivals []Arrival
	// Remarks are the answer to a command that asks or sums up.
	Remarks []string
}

// NewStage returns a stage with that many pods. With more than one, each
// message goes to another pod than the last.
func NewStage(pods int) *Stage {
	s := &Stage{World: NewWorld(DefaultConfig()), size: pods, view: newView()}
	s.Spread = pods > 1
	s.peers = map[string]*peer{serviceName: {name: serviceName, host: serviceHost, ip: serviceAddr.Addr()}}
	s.replacePods(Dead)
	return s
}

// replacePods stops every running pod and starts as many. Stopping only one
// would leave a result that depends on how the messages were spread.
func (s *Stage) replacePods(state State) (stopped []*Pod) {
	stopped = s.Running()
	for _, p := range stopped {
		p.State = state
	}
	for range s.size {
		s.Start()
	}
	return stopped
}

var errCommand = errors.New("no such command, or the wrong number of words for it")

// Do runs one command. The edits are the lines below it.
func (s *Stage) Do(command string, edits ...string) (Result, error) {
	words := strings.Fields(command)
	if len(words) > 1 && strings.Contains(words[0], ">") {
		return s.message(words[0], words[1:], edits)
	}
	if len(words) == 0 {
		return Result{}, errCommand
	}
	if remarks, err := s.ask(words[0], words[1:], edits); !errors.Is(err, errCommand) {
		return Result{Remarks: remarks}, err
	}
	if err := s.arrange(words[0], words[1:]); err != nil {
		return Result{}, err
	}
	arrivals, err := s.receive()
	return Result{Arrivals: arrivals}, err
}

func (s *Stage) message(arrow string, words, edits []string) (Result, error) {
	opts, err := s.send(arrow, words, edits)
	if err != nil {
		return Result{}, err
	}
	if opts.has("&") {
		s.racing = true
		return Result{}, nil
	}
	if opts.has("dies") {
		for _, p := range s.Running() {
			p.State = Doomed
		}
	}
	if s.Settle(); opts.has("dies") {
		s.replacePods(Dead)
	}
	arrivals, err := s.receive()
	if s.racing {
		// Only the order in which each peer gets its messages is defined.
		slices.SortStableFunc(arrivals, func(a, b Arrival) int { return cmp.Compare(a.Peer, b.Peer) })
		s.racing = false
	}
	return Result{Arrivals: arrivals}, err
}

// arrange runs the commands that change the world.
func (s *Stage) arrange(verb string, args []string) error {
	switch {
	case verb == "set":
		for _, arg := range args {
			name, value, _ := strings.Cut(arg, "=")
			if err := set(s.Config, name, value); err != nil {
				return err
			}
		}
	case verb == "show":
		s.view.extra = args
	case verb == "peer" && len(args) > 0:
		return s.describePeer(args[0], args[1:])
	case verb == "dns" && len(args) > 0:
		return s.describeHost(args[0], args[1:])
	case verb == "refuse" && len(args) == 1:
		s.Refusing[s.peer(args[0]).ip] = true
	case verb == "wait" && len(args) == 1:
		d, err := time.ParseDuration(args[0])
		s.Advance(d)
		return err
	case verb == "kill" && len(args) == 0:
		s.replacePods(Dead)
	case verb == "freeze" && len(args) == 0:
		s.frozen = append(s.frozen, s.replacePods(Frozen)...)
	case verb == "thaw" && len(args) == 0:
		for _, p := range s.frozen {
			p.State = Running
		}
		s.frozen = nil
		s.Advance(0)
	default:
		return fmt.Errorf("%q: %w", verb, errCommand)
	}
	return nil
}

// describeHost is the command "dns NAME [PEER...] [delay=DURATION]".
func (s *Stage) describeHost(name string, args []string) (err error) {
	host := &Host{}
	for _, arg := range args {
		if delay, ok := strings.CutPrefix(arg, "delay="); !ok {
			host.Addrs = append(host.Addrs, s.peer(arg).ip)
		} else if host.Delay, err = time.ParseDuration(delay); err != nil {
			return err
		}
	}
	s.Zone[name] = host
	return nil
}
