package server

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/auth"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// scripted is a service that does what the real one must not: it panics, hangs and fails halfway.
type scripted struct {
	pb.UnimplementedModelServiceServer
	release chan struct{}
}

func (scripted) ComputeR0(ctx context.Context, request *pb.ComputeR0Request) (*pb.ComputeR0Response, error) {
	if request.GetAtInitialState() {
		panic("scripted panic")
	}
	return &pb.ComputeR0Response{R0: 15, Infected: []string{auth.Caller(ctx)}}, nil
}

// Simulate takes its outputs as a script.
func (s scripted) Simulate(request *pb.SimulateRequest, stream pb.ModelService_SimulateServer) error {
	for _, step := range request.GetOutputs() {
		var err error
		switch step {
		case "row":
			err = stream.Send(&pb.SimulateResponse{Times: []float64{1}})
		case "flood":
			for chunk := (&pb.SimulateResponse{Times: make([]float64, 4096)}); err == nil; {
				err = stream.Send(chunk)
			}
		case "wait":
			err = s.wait(stream.Context())
		case "panic":
			panic("scripted panic")
		default:
			err = status.Error(codes.FailedPrecondition, "no such step: "+step)
		}
		if err != nil {
			return err
		}
	}
	return stream.Send(&pb.SimulateResponse{Summary: &pb.SimulationSummary{}})
}

func (s scripted) Fit(_ *pb.FitRequest, stream pb.ModelService_FitServer) error {
	return s.wait(stream.Context())
}

func (s scripted) wait(ctx context.Context) error {
	select {
	case <-s.release:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// fixture is a scripted server on two loopback ports.
type fixture struct {
	*Server
	t       *testing.T
	conn    *grpc.ClientConn
	client  pb.ModelServiceClient
	url     string
	logs    harness.Log
	release func()
	drain   func()
	stopped func() error
}

func newFixture(t *testing.T, config Config) *fixture {
	t.Helper()
	release := make(chan struct{})
	f := &fixture{t: t, release: func() { close(release) }}
	config.Logger = slog.New(slog.NewTextHandler(&f.logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
	f.Server = must(start(config.WithDefaults(), []offer{modelOffer(scripted{release: release})}))
	grpcListener, httpListener := must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	f.url = "http://" + httpListener.Addr().String()
	ctx, drain := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- f.Serve(ctx, grpcListener, httpListener) }()
	f.drain, f.stopped = drain, sync.OnceValue(func() error { return <-served })
	f.conn = must(grpc.NewClient(grpcListener.Addr().String(),
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithStaticStreamWindowSize(64<<10)))
	f.client = pb.NewModelServiceClient(f.conn)
	t.Cleanup(func() {
		f.conn.Close()
		http.DefaultClient.CloseIdleConnections()
		f.Close()
		if err := f.stopped(); err != nil {
			t.Error(err)
		}
	})
	return f
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (f *fixture) simulate(script ...string) pb.ModelService_SimulateClient {
	return must(f.client.Simulate(f.t.Context(), &pb.SimulateRequest{Outputs: script}))
}

// finish reads a stream to its end, and returns nil if it was whole.
func finish[T any](stream grpc.ServerStreamingClient[T]) error {
	for {
		if _, err := stream.Recv(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// open sends a request such as "POST /v1/r0", with headers as names and values in turn.
func (f *fixture) open(route, body string, headers ...string) *http.Response {
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(f.t.Context(), method, f.url+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl -d does
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response := must(http.DefaultClient.Do(request))
	f.t.Cleanup(func() { response.Body.Close() })
	return response
}

func (f *fixture) fetch(route, body string, headers ...string) (*http.Response, string) {
	response := f.open(route, body, headers...)
	return response, string(must(io.ReadAll(response.Body)))
}

func (f *fixture) awaitMetric(line string) {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		_, metrics := f.fetch("GET /metrics", "")
		if strings.Contains(metrics, "\n"+line+"\n") {
			return
		}
		if time.Now().After(deadline) {
			f.t.Fatalf("no %s in\n%s", line, metrics)
		}
	}
}

func expectStatus(t *testing.T, err error, code codes.Code, words string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), words) {
		t.Errorf("got %v, want %v with %q", err, code, words)
	}
}
