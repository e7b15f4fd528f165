package chance

import (
	"context"
	"errors"
	"iter"

	"github.com/rubeola-project/rubeola/engine/internal/parallel"
)

var errAbandoned = errors.New("the batch was abandoned")

// Each runs a task for every number below count, on all the program's lanes and on several workers. Each lane makes
// its own task around its own runner. What a task computes does not depend on its neighbours.
func (p *Program) Each(ctx context.Context, workers, count int, newTask func(ctx context.Context, r *Runner) func(i int) error) error {
	queue := parallel.Queue{Count: count}
	workers = min(workers, count)
	return parallel.Workers(ctx, workers, func(ctx context.Context) error {
		work := func(r *Runner) error { return queue.Drain(ctx, newTask(ctx, r)) }
		frames := p.code.NewFrames()
		runners := make([]*Runner, min(len(frames), (count+workers-1)/workers))
		for lane := range runners {
			runners[lane] = p.newRunner(&frames[lane])
		}
		if len(runners) == 1 {
			return work(runners[0])
		}
		return p.interleave(runners, work)
	})
}

// interleave runs the work as a coroutine on each lane, which sleeps while all lanes attempt events together.
func (p *Program) interleave(runners []*Runner, work func(r *Runner) error) (failure error) {
	frame := runners[0].frame
	var busy []*Runner
	for _, r := range runners {
		var stop func()
		r.resume, stop = iter.Pull(func(yield func(struct{}) bool) {
			r.await = yield
			if err := work(r); failure == nil {
				failure = err
			}
		})
		defer stop()
		if _, waiting := r.resume(); waiting {
			busy = append(busy, r)
		}
	}
	for len(busy) > 0 && failure == nil {
		for _, r := range busy {
			r.draw()
		}
		frame.Run(p.attempt)
		for i := len(busy) - 1; i >= 0; i-- {
			if r := busy[i]; r.frame.Get(p.attention) != 0 {
				if _, waiting := r.resume(); !waiting {
					busy[i], busy = busy[len(busy)-1], busy[:len(busy)-1]
				}
			}
		}
	}
	return failure
}
