package service

import (
	"context"
	"math"
	"slices"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// transcript is a stream that keeps what is sent on it.
type transcript[T any] struct {
	grpc.ServerStream
	ctx      context.Context
	messages []*T
}

func (s *transcript[T]) Context() context.Context { return s.ctx }

func (s *transcript[T]) Send(message *T) error {
	s.messages = append(s.messages, message)
	return nil
}

func fromText[T proto.Message](t *testing.T, message T, text string) T {
	t.Helper()
	if err := protojson.Unmarshal([]byte(text), message); err != nil {
		t.Fatal(err)
	}
	return message
}

// expectMerged computes a study in uneven pieces, merges them with another Study, and compares the messages.
func expectMerged[T proto.Message](t *testing.T, newStudy func() (Study, error), want []T) {
	t.Helper()
	worker, err := newStudy()
	if err != nil {
		t.Fatal(err)
	}
	merger, err := newStudy()
	if err != nil {
		t.Fatal(err)
	}
	var got []proto.Message
	if err := merger.Merge(t.Context(), func(yield func([]byte, error) bool) {
		for first, size := 0, 1; first < worker.Units() && yield(worker.Run(t.Context(), first, min(size, worker.Units()-first))); {
			first, size = first+size, 3*size
		}
	}, func(m proto.Message) error {
		got = append(got, proto.Clone(m))
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	if len(want) < 3 || !slices.EqualFunc(got, want, func(a proto.Message, b T) bool { return proto.Equal(a, b) }) {
		t.Errorf("the %d merged messages differ from the %d direct ones", len(got), len(want))
	}
}

func expectFaultsIn(t *testing.T, err error, want ...string) {
	t.Helper()
	var fields []string
	for _, detail := range status.Convert(err).Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok {
			fields = each(bad.GetFieldViolations(), (*errdetails.BadRequest_FieldViolation).GetField)
		}
	}
	if status.Code(err) != codes.InvalidArgument || !slices.Equal(fields, want) {
		t.Errorf("got %v, want faults in %q", err, want)
	}
}

const schoolModel = `{"custom": {"compartments": ["S", "I"], "parameters": {"beta": 2, "gamma": 1}, "flows": [
	{"source": "S", "target": "I", "rate": "beta * S * I / 200", "infection": true, "name": "cases"}, {"source": "I", "rate": "gamma * I"}]},
	"initial_state": {"S": 199, "I": 1}}`

func TestSweepDirectlyAndInPieces(t *testing.T) {
	s := New(engine.Env{})
	// Where gamma is negative there is no R0, so some samples fail.
	request := fromText(t, &pb.SweepRequest{}, `{"model": `+schoolModel+`, "design": "DESIGN_SOBOL", "samples": 128, "seed": 3,
		"factors": [{"name": "beta", "lower": 1, "upper": 4, "logarithmic": true}, {"name": "gamma", "lower": -0.1, "upper": 2}],
		"measures": [{"kind": "MEASURE_KIND_R0", "name": "number"}, {"kind": "MEASURE_KIND_VALUE", "output": "I"}], "times": {"stop": 2, "step": 1},
		"range": {"first": 8, "count": 500}, "quantiles": [0.5], "prcc": true, "sobol_indices": true}`)
	stream := &transcript[pb.SweepResponse]{ctx: t.Context()}
	if err := s.Sweep(request, stream); err != nil {
		t.Fatal(err)
	}
	if p := stream.messages[0].GetProgress(); p.GetTotal() != 500 || p.GetDone() == 0 {
		t.Errorf("the first progress is %v", p)
	}
	messages := slices.DeleteFunc(stream.messages, func(m *pb.SweepResponse) bool { return m.GetProgress() != nil })
	next, failed := uint32(8), uint32(0)
	for _, m := range messages {
		for i, sample := range m.GetSamples() {
			beta, gamma, r0 := m.Factors[0].Values[i], m.Factors[1].Values[i], m.Measures[0].Values[i]
			if gamma < 0 {
				failed++
			}
			if sample != next || math.IsNaN(r0) != (gamma < 0) || math.Abs(r0*gamma/beta-1) > 1e-9 {
				t.Fatalf("sample %d, where %d is due, has R0 %g at %g and %g", sample, next, r0, beta, gamma)
			}
			next++
		}
	}
	summary := messages[len(messages)-1].GetSummary()
	r0 := summary.GetMeasures()[0]
	if next != 508 || failed == 0 || summary.GetFailed() != failed || len(summary.GetFailures()) != int(failed) || len(summary.GetBands()) != 1 ||
		r0.GetName() != "number" || r0.GetPrcc()[1].GetValue() > -0.8 || r0.GetSobolIndices()[1].GetTotalInterval() == nil {
		t.Errorf("after %d failures the summary is %v", failed, summary)
	}
	expectMerged(t, func() (Study, error) { return s.SweepStudy(request) }, messages)

	request.Samples, request.Measures[0].Kind = 0, 99
	expectFaultsIn(t, s.Sweep(request, stream), "samples", "measures[0].kind")
	_, err := s.SweepStudy(request)
	expectFaultsIn(t, err, "samples", "measures[0].kind")
}

func TestEnsembleDirectlyAndInPieces(t *testing.T) {
	s := New(engine.Env{})
	request := fromText(t, &pb.SimulateRequest{}, `{"model": `+schoolModel+`, "times": {"stop": 40, "step": 1},
		"stochastic": {"replicates": 800, "first_replicate": 5, "seed": 2, "quantiles": [0.25, 0.75]}}`)
	stream := &transcript[pb.SimulateResponse]{ctx: t.Context()}
	if err := s.Simulate(request, stream); err != nil {
		t.Fatal(err)
	}
	rows := 0
	for _, m := range stream.messages {
		for i, replicate := range m.GetReplicates() {
			if int(replicate) != 5+rows/41 || m.Times[i] != float64(rows%41) {
				t.Fatalf("row %d is replicate %d at t = %g", rows, replicate, m.Times[i])
			}
			rows++
		}
	}
	summary := stream.messages[len(stream.messages)-1].GetSummary()
	e := summary.GetEnsemble()
	// Half the outbreaks are minor, and the rest reach four people in five.
	if small, large := e.GetOutbreakSize()[0].GetValue(), e.GetOutbreakSize()[1].GetValue(); rows != 800*41 || int(summary.GetRows()) != rows ||
		small > 2 || math.Abs(large-159) > 8 || e.GetFadeOutProbability() != 1 || len(e.GetBands()) != 6 || e.GetMean().GetSeries()[0].GetValues()[0] != 199 {
		t.Errorf("after %d rows the summary is %v", rows, summary)
	}
	expectMerged(t, func() (Study, error) { return s.EnsembleStudy(request) }, stream.messages)

	request.Model.GetCustom().Parameters["gamma"] = -1
	if err := s.Simulate(request, stream); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a negative rate gave %v", err)
	}
	request.Stochastic = nil
	_, err := s.EnsembleStudy(request)
	expectFaultsIn(t, err, "stochastic")
}
