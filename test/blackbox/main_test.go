//go:build unix

// Package blackbox tests the built binary from outside, through its flags, ports, signals and logs.
package blackbox

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	_ "github.com/rubeola-project/rubeola/internal/cli" // so that a change to the binary voids go test's cached result
	"github.com/rubeola-project/rubeola/internal/harness"
)

var binary string

func TestMain(m *testing.M) {
	directory := must(os.MkdirTemp("", "rubeola-blackbox"))
	defer os.RemoveAll(directory)
	binary = must(harness.Build(directory))
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var smallCall = harness.NewCall("ComputeR0", `{"model": %s}`, harness.SIR("1", 0))

// server is a running binary with a client for each port.
type server struct {
	*harness.Server
	t    *testing.T
	conn *grpc.ClientConn
	web  *http.Client
	url  string
}

func serve(t *testing.T, flags ...string) *server {
	t.Helper()
	process, err := harness.Start(harness.Serve(binary, flags...))
	if err != nil {
		t.Fatal(err)
	}
	// A fixed window keeps a client that does not read from buffering much.
	conn := must(process.Dial(grpc.WithStaticStreamWindowSize(64 << 10)))
	s := &server{process, t, conn, &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, "http://" + process.HTTP}
	t.Cleanup(func() {
		conn.Close()
		s.Kill()
		if t.Failed() {
			t.Logf("the server's log:\n%s", s.Logs())
		}
	})
	return s
}

// port opens a call on one of the server's ports.
type port func(context.Context, harness.Call) harness.Stream

func (s *server) grpc(ctx context.Context, call harness.Call) harness.Stream {
	return call.GRPC(ctx, s.conn)
}

func (s *server) http(ctx context.Context, call harness.Call) harness.Stream {
	return call.HTTP(ctx, s.web, s.url)
}

func (s *server) ports() map[string]port { return map[string]port{"gRPC": s.grpc, "HTTP": s.http} }

// patient returns a context that ends with the test, or when it has plainly hung.
func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*harness.Patience)
	t.Cleanup(cancel)
	return ctx
}

func (s *server) answer(open port, call harness.Call) proto.Message {
	s.t.Helper()
	answer, err := open(patient(s.t), call).Answer()
	if err != nil {
		s.t.Fatalf("%s: %v", call.Method.Name(), err)
	}
	return answer
}

// get returns a page's HTTP status and body, or 0 and the error.
func (s *server) get(path string) (int, string) {
	response, err := s.web.Get(s.url + path)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func (s *server) await(series string, want float64) map[string]float64 {
	s.t.Helper()
	metrics, err := s.Await(series, harness.Is(want))
	if err != nil {
		s.t.Fatalf("%v; want %v", err, want)
	}
	return metrics
}

func busy(lane string) string   { return fmt.Sprintf(`rubeola_busy_workers{lane=%q}`, lane) }
func queued(lane string) string { return fmt.Sprintf(`rubeola_queue_depth{lane=%q}`, lane) }

// watchGoroutines counts the server's goroutines with both ports in use. The function that it returns
// waits for every call to end and for the count to fall back.
func (s *server) watchGoroutines() (check func()) {
	s.t.Helper()
	s.answer(s.grpc, smallCall)
	s.answer(s.http, smallCall)
	// Serving /metrics takes a few goroutines for a moment, so compare the lowest counts.
	before := must(s.Metrics())["go_goroutines"]
	for range 20 {
		before = min(before, must(s.Metrics())["go_goroutines"])
	}
	return func() {
		s.t.Helper()
		s.await("rubeola_open_calls", 0)
		if _, err := s.Await("go_goroutines", func(count float64) bool { return count <= before }); err != nil {
			s.t.Errorf("%v; there were %v before", err, before)
		}
		s.await("rubeola_panics_total", 0)
	}
}

func expect(t *testing.T, what string, err error, code codes.Code, words string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), words) {
		t.Errorf("%s: got %v, want %v with %q", what, err, code, words)
	}
}

// background reads a call to its end on another goroutine.
func background(ctx context.Context, open port, call harness.Call) <-chan error {
	done := make(chan error, 1)
	go func() { done <- open(ctx, call).Discard() }()
	return done
}
