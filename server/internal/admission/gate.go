// Package admission decides which calls compute, which wait and which are refused.
//
// Quick calls and long ones have separate workers and queues, so that neither waits behind the other.
// Nobody knows a call's cost in advance, so a quick call that turns out slow moves to an overtime
// worker, and any call that is waiting for its reader gives its worker back.
package admission

import (
	"container/list"
	"context"
	"errors"
	"sync"
)

// Lane is a set of workers with a queue.
type Lane int

// The lanes. A call asks for one of the first three.
const (
	None     Lane = iota // no worker: for calls that compute nothing
	Quick                // calls that usually take milliseconds
	Long                 // calls that usually take seconds or more
	Overtime             // quick calls that ran past their slice; it has no queue
	laneCount
)

func (l Lane) String() string { return [...]string{"none", "quick", "long", "overtime"}[l] }

// The reasons for refusing a call.
var (
	ErrQueueFull    = errors.New("every worker is busy and the queue is full")
	ErrTooManyCalls = errors.New("too many calls are open")
	ErrClosed       = errors.New("the server is shutting down")
)

// Gate admits calls.
type Gate struct {
	queue, maxOpen int
	idle           chan struct{}

	mu     sync.Mutex // guards the fields below and those of every Pass
	lanes  [laneCount]lane
	open   int
	closed bool
}

type lane struct {
	workers, busy int
	waiting       list.List // of *Pass
}

// NewGate returns a gate with the given workers and queue places in each of the quick and long lanes,
// which admits at most maxOpen calls in all.
func NewGate(workers, queue, maxOpen int) *Gate {
	g := &Gate{queue: queue, maxOpen: maxOpen, idle: make(chan struct{})}
	g.lanes[Quick].workers = workers
	g.lanes[Long].workers = workers
	g.lanes[Overtime].workers = 2 * workers
	return g
}

// Enter waits for a worker in the lane, or refuses at once. The caller must call Leave on the pass.
func (g *Gate) Enter(ctx context.Context, home Lane) (*Pass, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	l := &g.lanes[home]
	switch {
	case g.closed:
		return nil, ErrClosed
	case g.open >= g.maxOpen:
		return nil, ErrTooManyCalls
	case home != None && l.busy >= l.workers && l.waiting.Len() >= g.queue:
		return nil, ErrQueueFull
	}
	g.open++
	p := &Pass{gate: g, home: home}
	if err := p.acquire(ctx, l.waiting.PushBack); err != nil {
		p.leave()
		return nil, err
	}
	return p, nil
}

// Close refuses new calls. The channel closes when the last admitted call has left.
func (g *Gate) Close() <-chan struct{} {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.closed && g.open == 0 {
		close(g.idle)
	}
	g.closed = true
	return g.idle
}

// Open counts the admitted calls: those computing, queued or waiting for their reader.
func (g *Gate) Open() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.open
}

// Load counts a lane's busy workers and queued calls.
func (g *Gate) Load(l Lane) (busy, queued int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.lanes[l].busy, g.lanes[l].waiting.Len()
}
