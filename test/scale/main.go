//go:build linux

// Scale measures what the job queue costs, how it gains from a second worker, how much memory a worker
// takes, and how soon a dead one is replaced. It starts its own servers and PostgreSQL on loopback.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/harness"
	"github.com/rubeola-project/rubeola/internal/harness/postgres"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

var (
	binary = flag.String("binary", "bin/rubeola", "the command to measure")
	length = flag.Duration("length", time.Minute, "how long the study takes as a direct call on one core")
)

// kind is a kind of database.
type kind struct {
	name   string
	create func() (string, error)
}

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute+20**length)
	defer cancel()
	cluster, err := postgres.New()
	if err != nil {
		return err
	}
	defer cluster.Remove()
	directory, err := os.MkdirTemp("", "rubeola-scale")
	if err != nil {
		return err
	}
	defer os.RemoveAll(directory)
	kinds := []kind{{"SQLite", func() (string, error) {
		own, err := os.MkdirTemp(directory, "")
		return filepath.Join(own, "jobs.db"), err
	}}, {"PostgreSQL", cluster.NewDatabase}}

	if err := compareWithDirectCall(ctx, kinds); err != nil {
		return err
	}
	fmt.Print("\n| Measure | Database | Value |\n|---|---|---|\n")
	for _, k := range kinds {
		for _, measure := range []func(context.Context, *site) error{measureSweepMemory, measureEnsembleMemory, measureRate, measureRecovery} {
			if err := k.with(1, func(s *site) error { return measure(ctx, s) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// site is a server that computes no jobs, and its workers.
type site struct {
	kind
	database string
	client   *rubeola.Client
	workers  []*harness.Worker
}

func (k kind) with(workers int, use func(*site) error) (err error) {
	s := &site{kind: k}
	if s.database, err = k.create(); err != nil {
		return err
	}
	server, err := harness.Start(harness.Serve(*binary, "--database", s.database, "--job-workers", "0"))
	if err != nil {
		return err
	}
	defer server.Kill()
	if s.client, err = rubeola.New(server.GRPC); err != nil {
		return err
	}
	defer s.client.Close()
	defer func() {
		for _, w := range s.workers {
			w.Kill()
		}
	}()
	for range workers {
		if err := s.addWorker(); err != nil {
			return err
		}
	}
	return use(s)
}

func (s *site) addWorker() error {
	w, err := harness.StartWorker(*binary, s.database)
	if err == nil {
		s.workers = append(s.workers, w)
	}
	return err
}

func (s *site) peakMegabytes() (peak float64, err error) {
	for _, w := range s.workers {
		own, err := harness.PeakMegabytes(w.Process.Pid)
		if err != nil {
			return 0, err
		}
		peak = max(peak, own)
	}
	return peak, nil
}

// study sweeps the seasonal model over forty years.
func study(samples int) harness.Call {
	call := harness.Sweep(samples, 0)
	call.Request.(*pb.SweepRequest).Times.Stop = 480
	return call
}

// timeDirectCall times the study on a new server with that many cores.
func timeDirectCall(ctx context.Context, samples, cores int) (proto.Message, time.Duration, error) {
	command := harness.Serve(*binary)
	command.Env = append(command.Env, fmt.Sprint("GOMAXPROCS=", cores))
	server, err := harness.Start(command)
	if err != nil {
		return nil, 0, err
	}
	defer server.Kill()
	conn, err := server.Dial()
	if err != nil {
		return nil, 0, err
	}
	defer conn.Close()
	start := time.Now()
	answer, err := study(samples).GRPC(ctx, conn).Answer()
	return answer, time.Since(start), err
}

func compareWithDirectCall(ctx context.Context, kinds []kind) (err error) {
	var want proto.Message
	var direct time.Duration
	samples := 1000
	for ; ; samples = int(float64(samples) * min(float64(*length)/float64(direct), 30)) {
		if want, direct, err = timeDirectCall(ctx, samples, 1); err != nil {
			return err
		} else if direct > *length*4/5 {
			break
		}
	}
	// Two cores may share hardware, so this shows the most that a second worker could give.
	_, onTwo, err := timeDirectCall(ctx, samples, 2)
	if err != nil {
		return err
	}
	fmt.Printf("| A sweep of %d samples | Seconds | Time over the direct call | Gain from a second core | Worker's peak MB |\n|---|---|---|---|---|\n", samples)
	fmt.Printf("| Direct call, one core | %.1f | | | |\n", direct.Seconds())
	fmt.Printf("| Direct call, two cores | %.1f | | %.2f | |\n", onTwo.Seconds(), direct.Seconds()/onTwo.Seconds())
	for _, k := range kinds {
		var alone time.Duration
		for _, workers := range []int{1, 2} {
			if err := k.with(workers, func(s *site) error {
				start := time.Now()
				id, err := study(samples).Submit(ctx, s.client)
				if err != nil {
					return err
				}
				got, err := harness.JobAnswer(ctx, s.client, id)
				elapsed := time.Since(start)
				if err != nil || !proto.Equal(got, want) {
					return errors.Join(errors.New("the job did not give the direct answer"), err)
				}
				peak, err := s.peakMegabytes()
				if workers == 1 {
					alone = elapsed
					fmt.Printf("| %s, one worker | %.1f | %+.1f%% | | %.0f |\n", k.name, elapsed.Seconds(), 100*(elapsed.Seconds()/direct.Seconds()-1), peak)
				} else {
					fmt.Printf("| %s, two workers | %.1f | | %.2f | %.0f |\n", k.name, elapsed.Seconds(), alone.Seconds()/elapsed.Seconds(), peak)
				}
				return err
			}); err != nil {
				return err
			}
		}
	}
	return nil
}

func measureSweepMemory(ctx context.Context, s *site) error {
	return s.measureMemory(ctx, "a million samples of four factors with PRCC", harness.NewCall("Sweep", `{"model": %s,
		"design": "DESIGN_LATIN_HYPERCUBE", "samples": 1000000, "prcc": true, "times": {"stop": 1, "step": 1},
		"factors": [{"name": "beta", "lower": 4, "upper": 6}, {"name": "gamma", "lower": 0.4, "upper": 0.6},
			{"name": "mu", "lower": 0.01, "upper": 0.03}, {"name": "v", "upper": 0.1}],
		"measures": [{"kind": "MEASURE_KIND_PEAK", "output": "I"}, {"kind": "MEASURE_KIND_TOTAL", "output": "cases"}]}`, harness.SIR("1", 0)))
}

func measureEnsembleMemory(ctx context.Context, s *site) error {
	return s.measureMemory(ctx, "an ensemble of ten million rows", harness.Ensemble(100_000, 100))
}

func (s *site) measureMemory(ctx context.Context, what string, call harness.Call) error {
	id, err := call.Submit(ctx, s.client)
	if err == nil {
		err = s.await(ctx, id)
	}
	if err != nil {
		return err
	}
	peak, err := s.peakMegabytes()
	fmt.Printf("| Worker's peak memory, %s | %s | %.0f MB |\n", what, s.name, peak)
	return err
}

// await waits for a job to succeed, without reading its result.
func (s *site) await(ctx context.Context, id string) (err error) {
	var job *pb.Job
	for job, err = range s.client.WatchJob(ctx, id) { //nolint:revive // only the last state matters
	}
	if err == nil && job.GetState() != pb.JobState_JOB_STATE_SUCCEEDED {
		return fmt.Errorf("the job did not succeed: %v", job)
	}
	return err
}

// measureRate runs jobs that compute next to nothing. Each is two tasks.
func measureRate(ctx context.Context, s *site) error {
	const count = 1000
	jobs, err := s.client.SubmitJobs(ctx, &pb.SubmitJobsRequest{Jobs: slices.Repeat([]*pb.JobRequest{harness.Ensemble(1, 2).Job()}, count)})
	if err != nil {
		return err
	}
	start := time.Now()
	for _, job := range slices.Backward(jobs) {
		if err := s.await(ctx, job.GetId()); err != nil {
			return err
		}
	}
	fmt.Printf("| Time for one worker to take and finish an empty task | %s | %.1f ms |\n", s.name, 1000*time.Since(start).Seconds()/(2*count))
	return nil
}

func measureRecovery(ctx context.Context, s *site) error {
	id, err := study(50_000).Submit(ctx, s.client)
	if err == nil {
		err = harness.AwaitText(s.workers[0].Log.String, "step=piece", harness.Patience)
	}
	if err != nil {
		return err
	}
	s.workers[0].Kill()
	start := time.Now()
	if err := s.addWorker(); err != nil {
		return err
	}
	if err := harness.AwaitText(s.workers[1].Log.String, "a worker fell silent", harness.Patience); err != nil {
		return err
	}
	fmt.Printf("| From killing a worker until a new one has requeued its piece | %s | %.1f s |\n", s.name, time.Since(start).Seconds())
	return s.await(ctx, id)
}
