package service

import (
	"math"

	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// The engine's enumerations have the numbers of the API's, so a conversion carries them both ways.

func toTimes(t *pb.TimeGrid) engine.Times {
	return engine.Times{Start: t.GetStart(), Stop: t.GetStop(), Step: t.GetStep(), Points: t.GetPoints()}
}

func toSolver(s *pb.Solver) engine.Solver {
	if s == nil {
		return engine.Solver{}
	}
	return engine.Solver{
		RelativeTolerance: s.RelativeTolerance, AbsoluteTolerance: s.AbsoluteTolerance,
		Method: engine.Method(s.GetMethod()), MaxSteps: int(s.GetMaxSteps()),
	}
}

func toRows(m *pb.Matrix) [][]float64 {
	return each(m.GetRows(), (*pb.Vector).GetValues)
}

func fromSeries(series []engine.Series) []*pb.Series {
	return each(series, func(s engine.Series) *pb.Series { return &pb.Series{Name: s.Name, Values: s.Values} })
}

func fromInterval(i *engine.Interval) *pb.Interval {
	if i == nil {
		return nil
	}
	return &pb.Interval{Lower: i.Lower, Upper: i.Upper}
}

func fromProgress(p engine.Progress) *pb.Progress {
	return &pb.Progress{Stage: p.Stage, Done: count(p.Done), Total: count(p.Total), Best: finite(p.Best)}
}

// count converts a number of things, which the limits keep far below where this would saturate.
func count(n int) uint32 { return uint32(min(max(int64(n), 0), math.MaxUint32)) }

// finite is an optional field, unset for NaN and the infinities.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// each converts a list.
func each[From, To any](list []From, convert func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, element := range list {
		converted[i] = convert(element)
	}
	return converted
}
