// Package parallel spreads work over goroutines whose failures, panics included, reach the caller.
package parallel

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Workers runs work on that many goroutines and returns the first error, which cancels the others.
// A panic in one of them is raised again in the caller.
func Workers(ctx context.Context, workers int, work func(ctx context.Context) error) error {
	if workers <= 1 {
		return work(ctx)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		group    sync.WaitGroup
		once     sync.Once
		first    error
		panicked atomic.Value
	)
	for range workers {
		group.Go(func() {
			defer func() {
				if p := recover(); p != nil {
					panicked.Store(fmt.Sprintf("%v\n%s", p, debug.Stack()))
					cancel()
				}
			}()
			if err := work(ctx); err != nil {
				once.Do(func() { first = err })
				cancel()
			}
		})
	}
	group.Wait()
	if p := panicked.Load(); p != nil {
		panic(p)
	}
	return first
}

// Queue hands out the numbers below a bound, each once.
type Queue struct {
	Count int
	next  atomic.Int64
}

// Drain runs the task on numbers from the queue until none is left, the task fails or ctx ends.
func (q *Queue) Drain(ctx context.Context, task func(i int) error) error {
	for {
		i := int(q.next.Add(1) - 1)
		if i >= q.Count {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := task(i); err != nil {
			return err
		}
	}
}

// Each runs a task for every number below count. Each worker makes its own task, which may hold scratch memory.
func Each(ctx context.Context, workers, count int, newTask func(ctx context.Context) func(i int) error) error {
	queue := Queue{Count: count}
	return Workers(ctx, min(workers, count), func(ctx context.Context) error { return queue.Drain(ctx, newTask(ctx)) })
}
