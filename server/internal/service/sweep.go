package service

import (
	"context"
	"iter"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/sweep"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Sweep streams chunks of samples, with progress in messages of its own, and then their summary.
func (s *Service) Sweep(request *pb.SweepRequest, stream grpc.ServerStreamingServer[pb.SweepResponse]) error {
	const progressInterval = 100 * time.Millisecond
	r, err := toSweep(request)
	if err != nil {
		return toStatus(err)
	}
	var reported time.Time
	summary, err := sweep.Run(stream.Context(), s.env, r, func(c sweep.Chunk) error { return stream.Send(fromSamples(c)) }, func(p engine.Progress) {
		if time.Since(reported) >= progressInterval || p.Done == p.Total {
			// A stream that has failed ends its context, and so the sweep.
			reported, _ = time.Now(), stream.Send(&pb.SweepResponse{Progress: fromProgress(p)})
		}
	})
	if err != nil {
		return toStatus(err)
	}
	return stream.Send(fromSweepSummary(summary))
}

// SweepStudy is Sweep in pieces of consecutive samples.
func (s *Service) SweepStudy(request *pb.SweepRequest) (Study, error) {
	r, err := toSweep(request)
	if err != nil {
		return nil, toStatus(err)
	}
	study, err := sweep.NewStudy(s.env, r)
	if err != nil {
		return nil, toStatus(err)
	}
	return sweepStudy{study}, nil
}

type sweepStudy struct{ study *sweep.Study }

func (s sweepStudy) Units() int { return s.study.Samples() }

func (s sweepStudy) Run(ctx context.Context, first, count int) ([]byte, error) {
	piece, err := s.study.Piece(ctx, first, count)
	return piece, toStatus(err)
}

func (s sweepStudy) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error {
	summary, err := s.study.Merge(ctx, pieces, func(c sweep.Chunk) error { return send(fromSamples(c)) })
	if err != nil {
		return toStatus(err)
	}
	return send(fromSweepSummary(summary))
}

func toSweep(r *pb.SweepRequest) (sweep.Request, error) {
	spec, err := toModel(r.GetModel())
	request := sweep.Request{
		Model: spec, Design: sweep.Design(r.GetDesign()), Samples: int(r.GetSamples()), Seed: uint64(r.GetSeed()),
		Times: toTimes(r.GetTimes()), Solver: toSolver(r.GetSolver()), Stochastic: toStochastic(r.GetStochastic()),
		Quantiles: r.GetQuantiles(), PRCC: r.GetPrcc(), SobolIndices: r.GetSobolIndices(), SummaryOnly: r.GetSummaryOnly(),
		Factors: each(r.GetFactors(), func(f *pb.Factor) sweep.Factor {
			return sweep.Factor{
				Name: f.GetName(), Lower: f.GetLower(), Upper: f.GetUpper(),
				Logarithmic: f.GetLogarithmic(), Points: int(f.GetPoints()), Values: f.GetValues(),
			}
		}),
		Measures: each(r.GetMeasures(), func(m *pb.Measure) sweep.Measure {
			return sweep.Measure{Kind: sweep.Kind(m.GetKind()), Output: m.GetOutput(), Name: m.GetName()}
		}),
	}
	if part := r.GetRange(); part != nil {
		request.Range = &sweep.Range{First: int(part.GetFirst()), Count: int(part.GetCount())}
	}
	return request, err
}

func fromSamples(c sweep.Chunk) *pb.SweepResponse {
	samples := make([]uint32, c.Count)
	for i := range samples {
		samples[i] = count(c.First + i)
	}
	return &pb.SweepResponse{Samples: samples, Factors: fromSeries(c.Factors), Measures: fromSeries(c.Measures)}
}

func fromSweepSummary(s *sweep.Summary) *pb.SweepResponse {
	return &pb.SweepResponse{Summary: &pb.SweepSummary{
		Samples: count(s.Samples), Failed: count(s.Failed), Warnings: s.Warnings,
		Measures: each(s.Measures, fromMeasureStatistics), Bands: fromBands(s.Bands),
		Failures: each(s.Failures, func(f sweep.Failure) *pb.SampleFailure {
			return &pb.SampleFailure{Sample: count(f.Sample), Cause: f.Cause}
		}),
	}}
}

func fromMeasureStatistics(m sweep.Statistics) *pb.MeasureSummary {
	return &pb.MeasureSummary{
		Name: m.Name, Mean: m.Mean, StandardDeviation: m.StandardDeviation, Minimum: m.Minimum, Maximum: m.Maximum,
		Quantiles: fromQuantiles(m.Quantiles),
		Prcc: each(m.PRCC, func(c sweep.RankCorrelation) *pb.RankCorrelation {
			return &pb.RankCorrelation{Name: c.Name, Value: c.Value, PValue: c.PValue}
		}),
		SobolIndices: each(m.SobolIndices, func(i sweep.SobolIndex) *pb.SobolIndex {
			return &pb.SobolIndex{
				Name: i.Name, FirstOrder: i.FirstOrder, FirstOrderInterval: fromInterval(&i.FirstOrderInterval),
				Total: i.Total, TotalInterval: fromInterval(&i.TotalInterval),
			}
		}),
	}
}
