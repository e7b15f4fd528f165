package service

import (
	"math"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func TestFindEquilibriaCarriesTheWholeCycle(t *testing.T) {
	r, err := New(engine.Env{}).FindEquilibria(t.Context(), fromText(t, &pb.FindEquilibriaRequest{}, `{"model": {"logistic_seir": {}}}`))
	if err != nil {
		t.Fatal(err)
	}
	if math.Abs(r.GetR0()-0.75/0.121) > 1e-9 || math.Abs(r.GetDiseaseFree().GetState()["S"]-0.75) > 1e-9 ||
		r.GetEndemic().GetStable() || r.GetEndemic().GetEigenvalues()[0].GetImaginary() <= 0 {
		t.Errorf("R0 is %g, with the states %v and %v", r.GetR0(), r.GetDiseaseFree(), r.GetEndemic())
	}
	cycle := r.GetCycle()
	times, first := cycle.GetOrbit().GetTimes(), cycle.GetOrbit().GetSeries()[0]
	if !cycle.GetStable() || cycle.GetMultipliers()[0].GetReal() != 1 || times[len(times)-1] != cycle.GetPeriod() ||
		first.GetValues()[0] != cycle.GetState()[first.GetName()] || cycle.GetRanges()["I"].GetUpper() <= r.GetEndemic().GetState()["I"] {
		t.Errorf("the cycle is %v", cycle)
	}
}

func TestFindThresholdsNamesEachKind(t *testing.T) {
	s := New(engine.Env{})
	request := fromText(t, &pb.FindThresholdsRequest{}, `{"parameters": ["growth_rate"], "lower": 0.41, "upper": 20, "points": 5, "model":
		{"logistic_seir": {"transmission_rate": 3.33, "vaccination_rate": 0.4, "progression_rate": 0.18, "recovery_rate": 0.18}}}`)
	r, err := s.FindThresholds(t.Context(), request)
	if err != nil || len(r.GetThresholds()) != 3 || len(r.GetRegimes()) != 4 || len(r.GetBranch()) != 5 || r.GetBranch()[1].GetCycle() == nil {
		t.Fatal(r, err)
	}
	for i, want := range []struct {
		below pb.RegimeKind
		kind  pb.ThresholdKind
	}{
		{pb.RegimeKind_REGIME_KIND_ELIMINATION, pb.ThresholdKind_THRESHOLD_KIND_ELIMINATION},
		{pb.RegimeKind_REGIME_KIND_STEADY, pb.ThresholdKind_THRESHOLD_KIND_HOPF_SUPERCRITICAL},
		{pb.RegimeKind_REGIME_KIND_RECURRING_OUTBREAKS, pb.ThresholdKind_THRESHOLD_KIND_HOPF_SUBCRITICAL},
	} {
		if got := r.GetThresholds()[i]; got.GetKind() != want.kind || r.GetRegimes()[i].GetKind() != want.below || (got.LyapunovCoefficient == nil) != (i == 0) {
			t.Errorf("got %v above %v, want %v", got, r.GetRegimes()[i], want)
		}
	}
	request.Upper = 0
	if _, err := s.FindThresholds(t.Context(), request); status.Code(err) != codes.InvalidArgument {
		t.Errorf("an empty range gave %v", err)
	}
}
