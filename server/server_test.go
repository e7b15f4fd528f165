package server

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func TestNewRefusesBadConfig(t *testing.T) {
	for _, config := range []Config{{Workers: -1}, {Grace: -1}, {Tokens: []string{""}}, {TraceEndpoint: "collector:4318"}} {
		if _, err := New(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func TestPanicFailsOneCall(t *testing.T) {
	f := newFixture(t, Config{Workers: 1})
	_, err := f.client.ComputeR0(t.Context(), &pb.ComputeR0Request{AtInitialState: true})
	expectStatus(t, err, codes.Internal, "bug")
	expectStatus(t, finish(f.simulate("row", "panic")), codes.Internal, "bug")
	expectStatus(t, finish(f.simulate("row")), codes.OK, "")
	f.awaitMetric("rubeola_panics_total 2")
	f.awaitMetric("rubeola_open_calls 0")
	if logs := f.logs.String(); !strings.Contains(logs, "scripted.Simulate") {
		t.Errorf("no stack in %s", logs)
	}
}

func TestOverloadIsRefusedAndSparesQuickCalls(t *testing.T) {
	f := newFixture(t, Config{Workers: 1, Queue: 1})
	first, second := must(f.client.Fit(t.Context(), &pb.FitRequest{})), must(f.client.Fit(t.Context(), &pb.FitRequest{}))
	f.awaitMetric(`rubeola_queue_depth{lane="long"} 1`)

	err := finish(must(f.client.Fit(t.Context(), &pb.FitRequest{})))
	expectStatus(t, err, codes.ResourceExhausted, "overloaded")
	if _, ok := status.Convert(err).Details()[0].(*errdetails.RetryInfo); !ok {
		t.Error("no RetryInfo")
	}
	if response, _ := f.fetch("POST /v1/fit", "{}"); response.StatusCode != 429 || response.Header.Get("Retry-After") == "" {
		t.Errorf("got %v", response)
	}
	expectStatus(t, finish(f.simulate("row")), codes.OK, "")

	f.release()
	expectStatus(t, finish(first), codes.OK, "")
	expectStatus(t, finish(second), codes.OK, "")
	f.awaitMetric(`rubeola_calls_total{code="RESOURCE_EXHAUSTED",method="rubeola.v1.ModelService/Fit"} 2`)
	f.awaitMetric(`rubeola_queue_seconds_count{method="rubeola.v1.ModelService/Fit"} 2`)
}

func TestStalledReadersAreEnded(t *testing.T) {
	f := newFixture(t, Config{StallTimeout: 300 * time.Millisecond})
	stream := f.simulate("flood")
	f.awaitMetric("rubeola_stalled_streams_total 1")
	expectStatus(t, finish(stream), codes.Aborted, "read nothing")

	response := f.open("POST /v1/simulate", `{"outputs": ["flood"]}`)
	f.awaitMetric("rubeola_open_calls 0")
	if body, err := io.ReadAll(response.Body); err == nil && !strings.Contains(string(body), `{"error":`) {
		t.Error("a cut stream looked whole")
	}
}

func TestStallTimeoutSparesSlowComputation(t *testing.T) {
	f := newFixture(t, Config{StallTimeout: 500 * time.Millisecond})
	time.AfterFunc(1500*time.Millisecond, f.release)
	if _, body := f.fetch("POST /v1/simulate", `{"outputs": ["row", "wait"]}`); !strings.Contains(body, `"summary"`) {
		t.Errorf("got %s", body)
	}
}

func TestCallWithoutARequestIsTheCallersFault(t *testing.T) {
	f := newFixture(t, Config{})
	for _, method := range []string{"ComputeR0", "Simulate"} {
		stream := must(f.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, "/rubeola.v1.ModelService/"+method))
		if err := stream.CloseSend(); err != nil {
			t.Fatal(err)
		}
		f.awaitMetric(`rubeola_calls_total{code="INVALID_ARGUMENT",method="rubeola.v1.ModelService/` + method + `"} 1`)
	}
}

func TestCallerIsTheHashOfTheToken(t *testing.T) {
	f := newFixture(t, Config{Tokens: []string{"first", "second"}})
	want := fmt.Sprintf("%x", sha256.Sum256([]byte("second")))
	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "bearer second")
	if got := must(f.client.ComputeR0(ctx, &pb.ComputeR0Request{})).GetInfected()[0]; got != want {
		t.Errorf("gRPC: got %s", got)
	}
	if _, body := f.fetch("POST /v1/r0", "{}", "Authorization", "Bearer second"); !strings.Contains(body, want) {
		t.Errorf("HTTP: got %s", body)
	}
}

func TestHealthWatchSeesTheDrainAndDoesNotHoldIt(t *testing.T) {
	f := newFixture(t, Config{Grace: time.Hour})
	watch := must(healthpb.NewHealthClient(f.conn).Watch(t.Context(), &healthpb.HealthCheckRequest{Service: "rubeola.v1.ModelService"}))
	if got := must(watch.Recv()).GetStatus(); got != healthpb.HealthCheckResponse_SERVING {
		t.Errorf("got %v", got)
	}
	f.drain()
	if got := must(watch.Recv()).GetStatus(); got != healthpb.HealthCheckResponse_NOT_SERVING {
		t.Errorf("got %v", got)
	}
	expectStatus(t, f.stopped(), codes.OK, "")
}

func TestTracesJoinTheCallersOnBothPorts(t *testing.T) {
	var received harness.Log
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/v1/traces" {
			_, _ = io.Copy(&received, r.Body)
		}
	}))
	defer collector.Close()
	f := newFixture(t, Config{TraceEndpoint: collector.URL})
	parent := func(trace string) string { return "00-" + hex.EncodeToString([]byte(trace)) + "-00000000000000aa-01" }
	must(f.client.ComputeR0(metadata.AppendToOutgoingContext(t.Context(), "traceparent", parent("trace over gRPC.")), &pb.ComputeR0Request{}))
	f.fetch("POST /v1/simulate", `{"outputs": ["private"]}`, "Traceparent", parent("trace over HTTP."))
	f.drain()
	expectStatus(t, f.stopped(), codes.OK, "")
	for _, want := range []string{"trace over gRPC.", "trace over HTTP.", "rubeola.v1.ModelService/ComputeR0", "FAILED_PRECONDITION", "rubeola.queue_seconds"} {
		if !strings.Contains(received.String(), want) {
			t.Errorf("no %q in the spans", want)
		}
	}
	if strings.Contains(received.String()+f.logs.String(), "private") {
		t.Error("part of a request reached the traces or logs")
	}
}

func TestLeavingHTTPClientCancelsItsCall(t *testing.T) {
	f := newFixture(t, Config{StallTimeout: time.Hour})
	ctx, cancel := context.WithCancel(t.Context())
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, f.url+"/v1/fit", strings.NewReader("{}")))
	go func() { _, _ = http.DefaultClient.Do(request) }()
	f.awaitMetric("rubeola_open_calls 1")
	cancel()
	f.awaitMetric(`rubeola_calls_total{code="CANCELLED",method="rubeola.v1.ModelService/Fit"} 1`)
}
