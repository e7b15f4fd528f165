package ode

import (
	"context"
	"iter"

	"github.com/rubeola-project/rubeola/engine/internal/parallel"
)

// Each runs a task for every number below count, on all the program's lanes and on several workers.
// Each lane makes its own task around its own solver, which the task uses as it would any other.
// What a task computes does not depend on its neighbours. The first error ends the batch.
func (p *Program) Each(ctx context.Context, workers, count int, newTask func(ctx context.Context, s *Solver) func(i int) error) error {
	queue := parallel.Queue{Count: count}
	workers = min(workers, (count+p.Lanes()-1)/p.Lanes())
	return parallel.Workers(ctx, workers, func(ctx context.Context) error {
		if p.Lanes() == 1 {
			return queue.Drain(ctx, newTask(ctx, p.NewSolver()))
		}
		return p.interleave(func(s *Solver) error { return queue.Drain(ctx, newTask(ctx, s)) })
	})
}

// interleave runs the work once for each lane, as coroutines. Each runs until it needs steps, and sleeps
// while all lanes step together until its own wants attention.
func (p *Program) interleave(work func(s *Solver) error) error {
	frames := p.code.NewFrames()
	resume := make([]func() (struct{}, bool), len(frames))
	var first error
	live := 0
	for lane := range frames {
		next, stop := iter.Pull(func(yield func(struct{}) bool) {
			s := p.newSolver(&frames[lane])
			s.await = yield
			if err := work(s); first == nil {
				first = err
			}
		})
		defer stop()
		if _, waiting := next(); waiting {
			resume[lane] = next
			live++
		}
	}
	for live > 0 && first == nil {
		frames[0].Run(p.step)
		for lane, next := range resume {
			if next != nil && frames[lane].Get(p.attention) != 0 {
				if _, waiting := next(); !waiting {
					resume[lane] = nil
					live--
				}
			}
		}
	}
	return first
}
