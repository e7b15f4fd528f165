package admission

import (
	"container/list"
	"context"
	"time"
)

// slice is how long a call holds a worker between reviews.
const slice = 20 * time.Millisecond

// Pass is one admitted call.
type Pass struct {
	gate       *Gate
	home, held Lane
	granted    chan struct{}
	reviews    *time.Timer
	overdue    bool          // a quick call has used up its slice
	sendStart  time.Time     // zero unless a message is being sent
	sent       time.Duration // spent on finished sends since the last review
}

// BeginSend tells the gate that the call is sending a message, which lasts as long as its reader likes.
func (p *Pass) BeginSend() {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.sendStart = time.Now()
}

// EndSend follows BeginSend. If the call lost its worker or has had its turn, EndSend waits for one.
// An admitted call is never refused.
func (p *Pass) EndSend(ctx context.Context) error {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.sent += time.Since(p.sendStart)
	p.sendStart = time.Time{}
	if p.overdue {
		p.release()
	}
	if p.held != None {
		return nil
	}
	// Quick streams take turns. A long one goes first, because it already holds its memory.
	waiting := &p.gate.lanes[p.home].waiting
	if p.home == Long {
		return p.acquire(ctx, waiting.PushFront)
	}
	return p.acquire(ctx, waiting.PushBack)
}

// Rest gives the worker back, for a call that has nothing left to compute.
func (p *Pass) Rest() {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.release()
}

// Leave ends the call.
func (p *Pass) Leave() {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.leave()
}

// review runs once a slice while the call holds a worker.
func (p *Pass) review() {
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	if p.held == None {
		return
	}
	if !p.sendStart.IsZero() && p.sent+time.Since(p.sendStart) > slice/2 {
		p.release()
		return
	}
	if p.held == Quick {
		if overtime := &p.gate.lanes[Overtime]; overtime.busy < overtime.workers {
			p.release()
			p.take(Overtime)
		}
		p.overdue = true
	}
	p.sent = 0
	p.reviews.Reset(slice)
}

// The methods below need the gate's lock.

// acquire takes a worker in the home lane, unlocking the gate while it waits.
func (p *Pass) acquire(ctx context.Context, enqueue func(any) *list.Element) error {
	if p.home == None {
		return nil
	}
	l := &p.gate.lanes[p.home]
	if l.busy < l.workers {
		p.take(p.home)
		return nil
	}
	granted := make(chan struct{})
	p.granted = granted
	place := enqueue(p)
	p.gate.mu.Unlock()
	select {
	case <-granted:
	case <-ctx.Done():
	}
	p.gate.mu.Lock()
	l.waiting.Remove(place)
	return ctx.Err()
}

func (p *Pass) take(l Lane) {
	p.gate.lanes[l].busy++
	p.held, p.overdue, p.sent = l, false, 0
	if p.reviews == nil {
		p.reviews = time.AfterFunc(slice, p.review)
	} else {
		p.reviews.Reset(slice)
	}
}

// release hands the call's worker, if it has one, to the first in the queue.
func (p *Pass) release() {
	if p.held == None {
		return
	}
	l := &p.gate.lanes[p.held]
	l.busy--
	p.held = None
	p.reviews.Stop()
	if first := l.waiting.Front(); first != nil {
		next := l.waiting.Remove(first).(*Pass)
		next.take(next.home)
		close(next.granted)
	}
}

func (p *Pass) leave() {
	p.release()
	g := p.gate
	g.open--
	if g.closed && g.open == 0 {
		close(g.idle)
	}
}
