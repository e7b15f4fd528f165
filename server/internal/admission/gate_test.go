package admission

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func enter(t *testing.T, g *Gate, l Lane) *Pass {
	t.Helper()
	p, err := g.Enter(t.Context(), l)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// queue enters in the background, and returns once the call is in or is waiting.
func queue(ctx context.Context, g *Gate, l Lane) <-chan *Pass {
	in := make(chan *Pass, 1)
	go func() {
		p, _ := g.Enter(ctx, l)
		in <- p
	}()
	synctest.Wait()
	return in
}

func expectLoad(t *testing.T, g *Gate, l Lane, wantBusy, wantQueued int) {
	t.Helper()
	synctest.Wait()
	if busy, queued := g.Load(l); busy != wantBusy || queued != wantQueued {
		t.Fatalf("%v lane: %d busy and %d queued, want %d and %d", l, busy, queued, wantBusy, wantQueued)
	}
}

func TestFullLaneRefusesAndSparesTheOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(1, 2, 100)
		running := enter(t, g, Long)
		first, second := queue(t.Context(), g, Long), queue(t.Context(), g, Long)
		if _, err := g.Enter(t.Context(), Long); !errors.Is(err, ErrQueueFull) {
			t.Fatalf("got %v", err)
		}
		enter(t, g, Quick).Leave()
		running.Leave()
		(<-first).Leave()
		(<-second).Leave()
		expectLoad(t, g, Long, 0, 0)
	})
}

func TestCancelledCallLeavesTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(1, 1, 100)
		defer enter(t, g, Long).Leave()
		ctx, cancel := context.WithCancel(t.Context())
		waiting := queue(ctx, g, Long)
		cancel()
		if <-waiting != nil || g.Open() != 1 {
			t.Fatal("the cancelled call is still admitted")
		}
		expectLoad(t, g, Long, 1, 0)
	})
}

func TestSlowQuickCallsGoToOvertimeAndThenTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(1, 5, 100)
		defer enter(t, g, Quick).Leave()
		defer enter(t, g, Quick).Leave()
		third := enter(t, g, Quick)
		defer third.Leave()
		small := queue(t.Context(), g, Quick)
		time.Sleep(time.Second)
		expectLoad(t, g, Overtime, 2, 0)
		expectLoad(t, g, Quick, 1, 1)

		go func() { (<-small).Leave() }()
		third.BeginSend()
		if err := third.EndSend(t.Context()); err != nil {
			t.Fatal(err)
		}
		expectLoad(t, g, Quick, 1, 0)
	})
}

func TestBlockedSenderGivesUpItsWorkerAndReturnsFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(1, 2, 100)
		sender := enter(t, g, Long)
		next, last := queue(t.Context(), g, Long), queue(t.Context(), g, Long)
		sender.BeginSend()
		other := <-next
		time.AfterFunc(time.Second, other.Leave)
		if err := sender.EndSend(t.Context()); err != nil {
			t.Fatal(err)
		}
		expectLoad(t, g, Long, 1, 1)
		sender.Leave()
		(<-last).Leave()
	})
}

func TestOpenLimitAndClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(1, 1, 1)
		p := enter(t, g, None)
		if _, err := g.Enter(t.Context(), Quick); !errors.Is(err, ErrTooManyCalls) {
			t.Fatalf("got %v", err)
		}
		idle := g.Close()
		if _, err := g.Enter(t.Context(), None); !errors.Is(err, ErrClosed) {
			t.Fatalf("got %v", err)
		}
		select {
		case <-idle:
			t.Fatal("idle with a call open")
		default:
		}
		p.Leave()
		<-g.Close()
	})
}

func TestRandomTrafficKeepsTheBoundsAndEndsEmpty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const workers = 2
		g := NewGate(workers, 4, 12)
		var mu sync.Mutex
		var computing, most [laneCount]int
		count := func(l Lane, change int) {
			mu.Lock()
			defer mu.Unlock()
			computing[l] += change
			most[l] = max(most[l], computing[l])
		}
		var calls sync.WaitGroup
		for seed := range uint64(2000) {
			calls.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
				time.Sleep(upTo(30 * time.Second))
				ctx, cancel := context.WithTimeout(t.Context(), upTo(time.Second))
				defer cancel()
				l := Quick + Lane(random.IntN(2))
				p, err := g.Enter(ctx, l)
				if err != nil {
					return
				}
				defer p.Leave()
				for messages := random.IntN(5); messages > 0 && err == nil; messages-- {
					count(l, 1)
					time.Sleep(upTo(8 * slice))
					count(l, -1)
					p.BeginSend()
					time.Sleep(upTo(2 * slice))
					err = p.EndSend(ctx)
				}
			})
		}
		calls.Wait()
		if most[Long] != workers || most[Quick] <= workers || most[Quick] > 3*workers {
			t.Errorf("at most %d long and %d quick calls computed at once", most[Long], most[Quick])
		}
		for l := range laneCount {
			expectLoad(t, g, l, 0, 0)
		}
		<-g.Close()
	})
}
