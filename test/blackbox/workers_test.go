//go:build unix

package blackbox

import (
	"context"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// flood is far more than the buffers between server and client hold.
var flood = harness.Rows(50_000_000)

func TestOverloadIsRefusedAndLongFitsSpareSmallCalls(t *testing.T) {
	s := serve(t, append(harness.EndlessFlags, "--workers", "1", "--threads", "1", "--queue", "1")...)
	defer s.watchGoroutines()()
	ctx, cancel := context.WithCancel(patient(t))
	defer cancel()
	fit := harness.Endless()["fit"]
	background(ctx, s.grpc, fit)
	background(ctx, s.http, fit)
	s.await(queued("long"), 1)
	for name, open := range s.ports() {
		if err := open(ctx, fit).Discard(); !harness.Overloaded(err) {
			t.Errorf("%s: got %v", name, err)
		}
		s.answer(open, smallCall)
		s.answer(open, harness.Rows(25))
	}
	s.await(queued("long"), 1)
}

// Each call would run for far longer than the test waits, so its end shows that it was stopped.
func TestCancellingStopsEveryAlgorithm(t *testing.T) {
	s := serve(t, harness.EndlessFlags...)
	defer s.watchGoroutines()()
	for name, call := range harness.Endless() {
		ctx, cancel := context.WithCancel(patient(t))
		done := background(ctx, s.grpc, call)
		if err := s.AwaitWork(0.15, done); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		cancel()
		if _, err := s.Await("rubeola_open_calls", harness.Is(0)); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
	}
}

func TestDeadlineAndLostHTTPClientStopTheWork(t *testing.T) {
	s := serve(t, harness.EndlessFlags...)
	defer s.watchGoroutines()()
	call := harness.Endless()["explicit solver"]
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	expect(t, "deadline", s.grpc(ctx, call).Discard(), codes.DeadlineExceeded, "")
	s.await("rubeola_open_calls", 0)

	ctx, cancel = context.WithCancel(patient(t))
	defer cancel()
	if err := s.AwaitWork(0.05, background(ctx, s.http, call)); err != nil {
		t.Error(err)
	}
}

func TestStalledReadersKeepNoWorkerAndLoseNoRow(t *testing.T) {
	s := serve(t, "--workers", "1")
	defer s.watchGoroutines()()
	ctx, cancel := context.WithCancel(patient(t))
	defer cancel()
	const rows = 1<<17 + 1
	paused := s.grpc(ctx, harness.Rows(rows))
	for range 2 {
		s.grpc(ctx, flood)
		s.http(ctx, flood)
	}
	s.await("rubeola_open_calls", 5)
	s.await(busy("quick"), 0)
	s.await(busy("overtime"), 0)
	s.answer(s.grpc, smallCall)

	answer, err := paused.Answer()
	if err != nil {
		t.Fatal(err)
	}
	if got := len(answer.(*pb.SimulateResponse).GetTimes()); got != rows {
		t.Errorf("the reader that came back got %d rows of %d", got, rows)
	}
}

func TestClientThatAsksFasterThanItReadsIsRefusedAlone(t *testing.T) {
	s := serve(t)
	defer s.watchGoroutines()()
	other := must(s.Dial())
	defer other.Close()
	// Each answer is one message, so its call ends while the answer waits in the server.
	const answered = `rubeola_calls_total{code="OK",method="rubeola.v1.ModelService/Simulate"}`
	for round, read := range []bool{true, false} {
		ctx, cancel := context.WithCancel(patient(t))
		var unread []harness.Stream
		for range 32 {
			unread = append(unread, s.grpc(ctx, harness.Rows(2049)))
			s.await(answered, float64(32*round+len(unread)))
		}
		if err := s.grpc(ctx, smallCall).Discard(); !harness.Overloaded(err) {
			t.Errorf("got %v", err)
		}
		expect(t, "another connection", smallCall.GRPC(ctx, other).Discard(), codes.OK, "")
		for _, stream := range unread {
			if read {
				expect(t, "a late reader", stream.Discard(), codes.OK, "")
			}
		}
		cancel()
		err := s.grpc(patient(t), smallCall).Discard()
		for deadline := time.Now().Add(harness.Patience); harness.Overloaded(err) && time.Now().Before(deadline); {
			err = s.grpc(patient(t), smallCall).Discard()
		}
		expect(t, "after reading or cancelling", err, codes.OK, "")
	}
}

func TestStalledReadersAreEndedWithAnError(t *testing.T) {
	s := serve(t, "--stall-timeout", "1s")
	defer s.watchGoroutines()()
	direct := s.grpc(patient(t), flood)
	s.await("rubeola_stalled_streams_total", 1)
	expect(t, "gRPC", direct.Discard(), codes.Aborted, "--stall-timeout")

	web := s.http(patient(t), flood)
	s.await("rubeola_open_calls", 0)
	if web.Discard() == nil {
		t.Error("the HTTP stream looked whole")
	}
	for line := range strings.Lines(s.Logs()) {
		if !strings.HasPrefix(line, "time=") {
			t.Errorf("a line of the log has another format: %s", line)
		}
	}
}
