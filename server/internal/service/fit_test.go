package service

import (
	"fmt"
	"math"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func fitted(t *testing.T, s *Service, request *pb.FitRequest) *pb.FitResponse {
	t.Helper()
	stream := &transcript[pb.FitResponse]{ctx: t.Context()}
	if err := s.Fit(request, stream); err != nil {
		t.Fatal(err)
	}
	last := len(stream.messages) - 1
	for _, message := range stream.messages[:last] {
		if message.GetProgress().GetTotal() == 0 {
			t.Errorf("%v comes before the result", message)
		}
	}
	if last == 0 || stream.messages[last].GetResult() == nil {
		t.Fatalf("the stream is %v, want progress and then a result", stream.messages)
	}
	return stream.messages[last]
}

const customOutbreak = `"custom": {"compartments": ["S", "I", "R"], "parameters": {"beta": 1, "gamma": 0.5}, "flows": [
	{"source": "S", "target": "I", "rate": "beta * S * I / 1000", "name": "cases", "infection": true},
	{"source": "I", "target": "R", "rate": "gamma * I"}]}`

func TestTheFittedModelSimulatesToTheFittedValues(t *testing.T) {
	s := New(engine.Env{})
	for _, c := range []struct {
		model, unknowns string
		size            float64
		overrides       int
	}{
		{`"logistic_seir": {}, "overrides": {"transmission_rate": 3}`, `{"name": "transmission_rate"}, {"name": "initial.E"}`, 0.01, 1},
		{`"seasonal_seir": {}, "initial_state": {"S": 1.29e9, "I": 100}`, `{"name": "seasonal_phase"}, {"name": "initial.E"}`, 1000, 0},
		{`"waning_immunity": {}`, `{"name": "transmission_rate"}, {"name": "reporting_fraction"}`, 100, 0},
		{`"two_dose": {}`, `{"name": "transmission_rate", "upper": 1}, {"name": "dose_interval", "lower": 1, "upper": 2}`, 1, 0},
		{`"contact_network": {"max_degree": 4}`, `{"name": "poisson_mean", "lower": 1, "upper": 5}, {"name": "recovery_rate[4]", "upper": 5}`, 1, 1},
		{
			`"age_structured": {"band_ages": [0, 12, 120], "by_band": {"recovery_rate": {"values": [1, 2, 3]}}, "doses": [{"age": 12, "coverage": 0.5}]}`,
			`{"name": "recovery_rate", "upper": 5}, {"name": "dose1_coverage"}`, 1e5, 2,
		},
		{customOutbreak + `, "initial_state": {"S": 1000, "I": 1}`, `{"name": "beta"}, {"name": "initial.I"}`, 10, 0},
	} {
		request := fromText(t, &pb.FitRequest{}, fmt.Sprintf(`{"model": {%s}, "estimate": [%s], "starts": 2, "start_time": -1, "forecast": 1,
			"observations": [{"output": "cases", "times": [0, 1, 2, 3, 4]}]}`, c.model, c.unknowns))
		for _, y := range []float64{1, 2, 4, 5, 4} {
			request.Observations[0].Values = append(request.Observations[0].Values, y*c.size)
		}
		given := proto.Clone(request)
		result := fitted(t, s, request).GetResult()
		if !proto.Equal(given, request) || len(result.GetModel().GetOverrides()) != c.overrides {
			t.Errorf("%v became %v, and gave %v", given, request, result.GetModel())
		}

		stream := &transcript[pb.SimulateResponse]{ctx: t.Context()}
		if err := s.Simulate(&pb.SimulateRequest{Model: result.GetModel(), Times: &pb.TimeGrid{Start: -1, Stop: 5, Step: 1}, Outputs: []string{"cases"}}, stream); err != nil {
			t.Fatal(err)
		}
		reported, series := 1.0, result.GetSeries()[0]
		if e := result.GetEstimates()[1]; e.GetName() == "reporting_fraction" {
			reported = e.GetValue()
		}
		for i, want := range append(series.GetFitted(), series.GetForecast().GetValues()[0]) {
			if got := reported * stream.messages[0].GetSeries()[0].GetValues()[i+1]; !(math.Abs(got-want) <= 1e-6*want) {
				t.Errorf("%v gives %g at t = %d, but the fit has %g", result.GetModel(), got, i, want)
			}
		}
	}
}

func TestFitInPiecesEqualsTheDirectAnswer(t *testing.T) {
	s := New(engine.Env{})
	request := fromText(t, &pb.FitRequest{}, `{"model": {`+customOutbreak+`, "initial_state": {"S": 1000, "I": 1}},
		"observations": [{"output": "I", "times": [1, 2, 3, 4, 6, 8, 10, 12], "values": [2, 9, "NaN", 60, 310, 220, 130, 41], "noise": "NOISE_NEGATIVE_BINOMIAL"}],
		"estimate": [{"name": "beta", "lower": -5, "upper": 5}, {"name": "gamma"}], "hold_out": 1, "forecast": 2, "profile": true}`)
	want := fitted(t, s, request)
	worker, err := s.FitStudy(request)
	if err != nil {
		t.Fatal(err)
	}
	merger, err := New(engine.Env{Workers: 1}).FitStudy(request)
	if err != nil {
		t.Fatal(err)
	}
	var got []proto.Message
	keep := func(m proto.Message) error { got = append(got, m); return nil }
	if err := merger.Merge(t.Context(), func(yield func([]byte, error) bool) {
		_ = yield(worker.Run(t.Context(), 0, 1)) && yield(worker.Run(t.Context(), 1, 10)) && yield(worker.Run(t.Context(), 11, worker.Units()-11))
	}, keep); err != nil {
		t.Fatal(err)
	}
	if len(got) != 1 || !proto.Equal(got[0], want) || want.GetResult().GetFailedStarts() == 0 {
		t.Errorf("pieces give %v, and the direct call %v, in which some starts should fail", got, want)
	}

	err = merger.Merge(t.Context(), func(yield func([]byte, error) bool) { yield([]byte{fitPieceVersion, 0}, nil) }, keep)
	if status.Code(err) != codes.Internal {
		t.Errorf("a damaged piece gives %v", err)
	}
}

func TestFitRefusesByField(t *testing.T) {
	s := New(engine.Env{})
	request := fromText(t, &pb.FitRequest{}, `{"model": {"seasonal_seir": {}}, "estimate": [{"name": "vaccine_coverage", "upper": 82}],
		"observations": [{"output": "cases", "times": [1, 2], "values": [3, 4.5], "noise": "NOISE_POISSON"}]}`)
	expectFaultsIn(t, s.Fit(request, &transcript[pb.FitResponse]{ctx: t.Context()}), "observations[0].values[1]", "estimate[0].upper")
	_, err := s.FitStudy(request)
	expectFaultsIn(t, err, "observations[0].values[1]", "estimate[0].upper")
}
