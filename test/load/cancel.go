package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rubeola-project/rubeola/internal/harness"
)

// measureCancellation times each algorithm from the client's cancellation until /metrics shows no open
// call. Polling adds up to 5 ms. Just before that, it times a small call beside the algorithm.
func measureCancellation() error {
	s, err := serve(harness.EndlessFlags...)
	if err != nil {
		return err
	}
	defer s.Kill()
	conn, err := s.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()

	calls, small := harness.Endless(), harness.Rows(25)
	heading("Algorithm", "Median ms to stop", "Most", "Median ms of a small call beside it")
	for _, name := range slices.Sorted(maps.Keys(calls)) {
		var delays, latencies []time.Duration
		for _, work := range []float64{0.02, 0.05, 0.1, 0.3, 1} {
			ctx, cancel := context.WithCancel(context.Background())
			done := make(chan error, 1)
			go func() { done <- calls[name].GRPC(ctx, conn).Discard() }()
			err := s.AwaitWork(work, done)
			start := time.Now()
			if err == nil {
				err = small.GRPC(ctx, conn).Discard()
			}
			latencies, start = append(latencies, time.Since(start)), time.Now()
			cancel()
			if err == nil {
				_, err = s.Await(openCalls, harness.Is(0))
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			delays = append(delays, time.Since(start))
		}
		fmt.Printf("| %s | %d | %d | %d |\n", name,
			quantile(delays, 0.5).Milliseconds(), quantile(delays, 1).Milliseconds(), quantile(latencies, 0.5).Milliseconds())
	}
	return nil
}
