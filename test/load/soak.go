package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rubeola-project/rubeola/internal/harness"
)

const (
	soakPeriods = 10
	// flatGrowth is the most that resident memory may grow from the third period to the last.
	flatGrowth = 1.15
)

// soak offers twice the capacity at random moments, whether or not earlier calls have been answered.
func soak() error {
	length := cmp.Or(*duration, 10*time.Minute)
	// The cache is small so that it fills early, and eviction is tested too.
	command := harness.Serve(*binary, "--queue", "64", "--cache-bytes", "8MiB", "--log-level", "warn")
	command.Env = append(command.Env, "GOMAXPROCS=1")
	s, err := harness.Start(command)
	if err != nil {
		return err
	}
	defer s.Kill()
	t, err := newTraffic(s)
	if err != nil {
		return err
	}
	defer t.conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), length+10*time.Minute)
	defer cancel()

	capacity, err := measureCapacity(ctx, s, t)
	if err != nil {
		return err
	}
	idle, err := s.Await(openCalls, harness.Is(0))
	if err != nil {
		return err
	}
	fmt.Printf("Capacity is %.0f calls for each second of one core. Offering %.0f a second for %v.\n", capacity, 2*capacity, length)

	var results tally
	var calls sync.WaitGroup
	calls.Go(func() {
		random, start := rand.New(rand.NewPCG(1, 1)), time.Now()
		for number, due := uint64(0), 0.0; due < length.Seconds() && ctx.Err() == nil; number++ {
			due += random.ExpFloat64() / (2 * capacity)
			time.Sleep(time.Until(start.Add(time.Duration(due * float64(time.Second)))))
			calls.Go(func() { results.record(func() (outcome, error) { return t.call(ctx, number) }) })
		}
	})
	memory, err := watch(s, &results, length)
	if err != nil {
		return fmt.Errorf("%w\n%s", err, s.Logs())
	}
	calls.Wait()

	n := results.snapshot()
	fmt.Printf("\nIn all: %d right, %d refused, %d abandoned, %d wrong, %d failed. A refusal took %v at the median and %v at the 99th percentile.\n",
		n[right], n[refused], n[abandoned], n[wrong], n[failed],
		quantile(results.refusals, 0.5).Round(time.Millisecond), quantile(results.refusals, 0.99).Round(time.Millisecond))
	var faults []error
	if n[wrong]+n[failed] > 0 || n[refused] == 0 || n[right] == 0 {
		faults = append(faults, errors.New("want right answers and clean refusals, and nothing else"))
	}
	if memory[soakPeriods-1] > flatGrowth*memory[2] {
		faults = append(faults, errors.New("memory grew"))
	}
	t.web.CloseIdleConnections()
	_, leak := s.Await("go_goroutines", func(count float64) bool { return count <= idle["go_goroutines"] })
	return errors.Join(append(faults, leak, s.Process.Signal(syscall.SIGTERM), s.Wait())...)
}

// measureCapacity keeps the server busy, without overloading it. It counts by the server's processor
// time, so that other work on the machine can only make the soak harsher.
func measureCapacity(ctx context.Context, s *harness.Server, t *traffic) (float64, error) {
	before, err := s.Metrics()
	if err != nil {
		return 0, err
	}
	const calls = 2000
	var results tally
	var started atomic.Uint64
	var clients sync.WaitGroup
	for range 4 {
		clients.Go(func() {
			for number := started.Add(1); number <= calls; number = started.Add(1) {
				results.record(func() (outcome, error) { return t.call(ctx, 1<<40+number) })
			}
		})
	}
	clients.Wait()
	if n := results.snapshot(); n[right]+n[abandoned] < calls {
		return 0, errors.New("calls failed below capacity")
	}
	after, err := s.Metrics()
	return calls / (after[processorSeconds] - before[processorSeconds]), err
}

// watch prints a row for each period, and returns the median resident memory in each.
func watch(s *harness.Server, results *tally, length time.Duration) (memory []float64, err error) {
	heading("Until", "Right", "Refused", "Abandoned", "Wrong", "Failed", "Server's % of a core", "Median MB", "Most MB")
	metrics, err := s.Metrics()
	if err != nil {
		return nil, err
	}
	start, period := time.Now(), length/soakPeriods
	for until := period; len(memory) < soakPeriods; until += period {
		before, used := results.snapshot(), metrics[processorSeconds]
		var megabytes []float64
		for time.Since(start) < until {
			time.Sleep(period / 60)
			if metrics, err = s.Metrics(); err != nil {
				return nil, err
			}
			megabytes = append(megabytes, metrics[residentBytes]/1e6)
		}
		memory = append(memory, quantile(megabytes, 0.5))
		fmt.Printf("| %v ", until)
		for o, count := range results.snapshot() {
			fmt.Printf("| %d ", count-before[o])
		}
		fmt.Printf("| %.0f | %.0f | %.0f |\n", 100*(metrics[processorSeconds]-used)/period.Seconds(), quantile(megabytes, 0.5), quantile(megabytes, 1))
	}
	return memory, nil
}

// tally counts outcomes, and logs the first few bad ones.
type tally struct {
	mu       sync.Mutex
	counts   [outcomes]int
	refusals []time.Duration
}

func (t *tally) record(call func() (outcome, error)) {
	start := time.Now()
	o, err := call()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[o]++
	if o == refused {
		t.refusals = append(t.refusals, time.Since(start))
	}
	if err != nil && t.counts[o] <= 5 {
		log.Print(err)
	}
}

func (t *tally) snapshot() [outcomes]int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counts
}
