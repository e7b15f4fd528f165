package service

import (
	"context"

	"github.com/rubeola-project/rubeola/engine/equilibrium"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// FindEquilibria gives a model's steady states and cycles.
func (s *Service) FindEquilibria(ctx context.Context, request *pb.FindEquilibriaRequest) (*pb.FindEquilibriaResponse, error) {
	spec, err := toModel(request.GetModel())
	if err != nil {
		return nil, toStatus(err)
	}
	r, err := equilibrium.Find(ctx, s.env, equilibrium.Request{Model: spec, Time: request.Time, MaxCyclePeriods: int(request.GetMaxCyclePeriods())})
	if err != nil {
		return nil, toStatus(err)
	}
	return &pb.FindEquilibriaResponse{
		DiseaseFree: fromEquilibrium(r.DiseaseFree), Endemic: fromEquilibrium(r.Endemic), Cycle: fromCycle(r.Cycle), R0: r.R0, Warnings: r.Warnings,
	}, nil
}

func fromEquilibrium(s *equilibrium.State) *pb.Equilibrium {
	if s == nil {
		return nil
	}
	return &pb.Equilibrium{State: s.People, Stable: s.Stable, Eigenvalues: each(s.Eigenvalues, fromComplex)}
}

func fromCycle(c *equilibrium.Cycle) *pb.Cycle {
	if c == nil {
		return nil
	}
	ranges := make(map[string]*pb.Interval, len(c.Ranges))
	for name, interval := range c.Ranges {
		ranges[name] = fromInterval(&interval)
	}
	return &pb.Cycle{
		Period: c.Period, ForcingPeriods: count(c.ForcingPeriods), Stable: c.Stable, Multipliers: each(c.Multipliers, fromComplex),
		Ranges: ranges, State: c.People, Orbit: &pb.Trajectory{Times: c.Times, Series: fromSeries(c.Series)},
	}
}

func fromComplex(z complex128) *pb.Complex { return &pb.Complex{Real: real(z), Imaginary: imag(z)} }

// FindThresholds gives the values of a parameter at which a model's behaviour changes.
func (s *Service) FindThresholds(ctx context.Context, request *pb.FindThresholdsRequest) (*pb.FindThresholdsResponse, error) {
	spec, err := toModel(request.GetModel())
	if err != nil {
		return nil, toStatus(err)
	}
	r, err := equilibrium.Thresholds(ctx, s.env, equilibrium.ThresholdsRequest{
		Model: spec, Parameters: request.GetParameters(), Lower: request.GetLower(), Upper: request.GetUpper(),
		Points: int(request.GetPoints()), Time: request.Time,
	})
	if err != nil {
		return nil, toStatus(err)
	}
	return &pb.FindThresholdsResponse{
		Thresholds: each(r.Thresholds, fromThreshold),
		Regimes: each(r.Regimes, func(regime equilibrium.Regime) *pb.Regime {
			return &pb.Regime{Lower: regime.Lower, Upper: regime.Upper, Kind: pb.RegimeKind(regime.Kind)}
		}),
		Branch: each(r.Branch, func(p equilibrium.BranchPoint) *pb.BranchPoint {
			return &pb.BranchPoint{Value: p.Value, R0: p.R0, Infected: p.Infected, Stable: p.Stable, Cycle: fromInterval(p.Cycle)}
		}),
		Warnings: r.Warnings,
	}, nil
}

func fromThreshold(t equilibrium.Threshold) *pb.Threshold {
	threshold := &pb.Threshold{Value: t.Value, Kind: pb.ThresholdKind(t.Kind), Frequency: t.Frequency}
	if t.Kind != equilibrium.EliminationThreshold {
		threshold.LyapunovCoefficient = &t.LyapunovCoefficient
	}
	return threshold
}
