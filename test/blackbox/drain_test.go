//go:build unix

package blackbox

import (
	"context"
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// terminate sends SIGTERM and waits until /healthz says so. The server must have a call open.
func (s *server) terminate() {
	s.t.Helper()
	if err := s.Process.Signal(syscall.SIGTERM); err != nil {
		s.t.Fatal(err)
	}
	for deadline := time.Now().Add(harness.Patience); ; time.Sleep(5 * time.Millisecond) {
		if code, body := s.get("/healthz"); code == 503 {
			return
		} else if code != 200 || time.Now().After(deadline) {
			s.t.Fatalf("/healthz gave %d %s", code, body)
		}
	}
}

func (s *server) probe(flags ...string) error {
	return harness.Command(binary, append([]string{"serve", "--probe", "--http-address", s.HTTP}, flags...)...).Run()
}

func TestDrainFinishesAcceptedStreamsAndRefusesNewWork(t *testing.T) {
	s := serve(t, "--grace", "10m")
	ctx := patient(t)
	health := must(healthpb.NewHealthClient(s.conn).Watch(ctx, &healthpb.HealthCheckRequest{}))
	if got := must(health.Recv()).GetStatus(); got != healthpb.HealthCheckResponse_SERVING || s.probe() != nil {
		t.Errorf("before the signal: %v, and the probe gave %v", got, s.probe())
	}
	const rows = 1<<17 + 1
	streams := []harness.Stream{s.grpc(ctx, harness.Rows(rows)), s.http(ctx, harness.Rows(rows))}
	s.await("rubeola_open_calls", 2)

	s.terminate()
	if got := must(health.Recv()).GetStatus(); got != healthpb.HealthCheckResponse_NOT_SERVING || s.probe() == nil {
		t.Errorf("after the signal: %v, and the probe gave %v", got, s.probe())
	}
	for name, open := range s.ports() {
		expect(t, name, open(ctx, smallCall).Discard(), codes.Unavailable, "")
	}
	for _, stream := range streams {
		answer, err := stream.Answer()
		if err != nil || len(answer.(*pb.SimulateResponse).GetTimes()) != rows {
			t.Errorf("an accepted stream was cut: %v", err)
		}
	}
	if err := s.Wait(); err != nil {
		t.Error(err)
	}
}

func TestGracePeriodOrASecondSignalCutsWhatRemains(t *testing.T) {
	for grace, signals := range map[string]int{"300ms": 1, "1h": 2} {
		s := serve(t, append(harness.EndlessFlags, "--grace", grace)...)
		call := harness.Endless()["explicit solver"]
		direct, web := background(patient(t), s.grpc, call), background(patient(t), s.http, call)
		s.await("rubeola_open_calls", 2)
		if signals == 2 {
			s.terminate()
		}
		if err := s.Process.Signal(syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		if err := s.Wait(); err != nil {
			t.Errorf("grace %s: %v", grace, err)
		}
		expect(t, "grace "+grace, <-direct, codes.Unavailable, "")
		if <-web == nil {
			t.Errorf("grace %s: the HTTP stream looked whole", grace)
		}
	}
}

func TestTrafficSurvivesTheLossOfOneOfTwoReplicas(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			lost, kept := serve(t), serve(t)
			client := must(rubeola.New(lost.GRPC + "," + kept.GRPC))
			defer client.Close()
			ctx := patient(t)
			running, stop := context.WithCancel(ctx)
			var answers atomic.Int64
			var callers sync.WaitGroup
			defer callers.Wait()
			defer stop()
			for range 4 {
				callers.Go(func() {
					for running.Err() == nil {
						response, err := client.ComputeR0(ctx, smallCall.Request.(*pb.ComputeR0Request))
						if err != nil || math.Abs(response.GetR0()-10) > 1e-6 {
							t.Errorf("got R0 %v, %v", response.GetR0(), err)
							stop()
						}
						answers.Add(1)
					}
				})
			}
			for _, replica := range []*server{lost, kept} {
				must(replica.Await(`rubeola_calls_total{code="OK",method="rubeola.v1.ModelService/ComputeR0"}`, func(n float64) bool { return n >= 50 }))
			}
			if err := lost.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			if err := lost.Wait(); (err == nil) != (signal == syscall.SIGTERM) {
				t.Errorf("the replica ended with %v", err)
			}
			for enough := answers.Load() + 200; answers.Load() < enough && running.Err() == nil; {
				time.Sleep(5 * time.Millisecond)
			}
			if ctx.Err() != nil {
				t.Error("the traffic stopped")
			}
		})
	}
}

func TestKilledServerCutsItsStreamWithAnError(t *testing.T) {
	s := serve(t)
	client := must(rubeola.New(s.GRPC))
	defer client.Close()
	var last error
	for _, last = range client.SimulateStream(patient(t), flood.Request.(*pb.SimulateRequest)) {
		s.Kill()
	}
	if last == nil || !strings.Contains(last.Error(), "Unavailable") {
		t.Errorf("the stream ended with %v", last)
	}
}
