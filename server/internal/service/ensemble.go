package service

import (
	"context"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/simulate"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// simulateEnsemble is Simulate for a request with stochastic set.
func (s *Service) simulateEnsemble(request *pb.SimulateRequest, stream grpc.ServerStreamingServer[pb.SimulateResponse]) error {
	ensemble, err := s.toEnsemble(request)
	if err != nil {
		return toStatus(err)
	}
	summary, err := ensemble.Run(stream.Context(), func(c simulate.EnsembleChunk) error { return stream.Send(fromReplicates(c)) })
	if err != nil {
		return toStatus(err)
	}
	return stream.Send(fromEnsembleSummary(summary))
}

// EnsembleStudy is a stochastic Simulate in pieces of consecutive replicates.
func (s *Service) EnsembleStudy(request *pb.SimulateRequest) (Study, error) {
	if request.GetStochastic() == nil {
		return nil, toStatus(invalid("stochastic", "is required for an ensemble"))
	}
	ensemble, err := s.toEnsemble(request)
	if err != nil {
		return nil, toStatus(err)
	}
	return ensembleStudy{ensemble}, nil
}

type ensembleStudy struct{ ensemble *simulate.Ensemble }

func (e ensembleStudy) Units() int { return e.ensemble.Replicates() }

func (e ensembleStudy) Run(ctx context.Context, first, count int) ([]byte, error) {
	piece, err := e.ensemble.Piece(ctx, first, count)
	return piece, toStatus(err)
}

func (e ensembleStudy) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error {
	summary, err := e.ensemble.Merge(ctx, pieces, func(c simulate.EnsembleChunk) error { return send(fromReplicates(c)) })
	if err != nil {
		return toStatus(err)
	}
	return send(fromEnsembleSummary(summary))
}

func (s *Service) toEnsemble(r *pb.SimulateRequest) (*simulate.Ensemble, error) {
	spec, err := toModel(r.GetModel())
	if err != nil {
		return nil, err
	}
	run := simulate.Request{Model: spec, Times: toTimes(r.GetTimes()), Outputs: r.GetOutputs(), Solver: toSolver(r.GetSolver())}
	return simulate.NewEnsemble(s.env, run, *toStochastic(r.GetStochastic()))
}

func toStochastic(s *pb.Stochastic) *engine.Stochastic {
	if s == nil {
		return nil
	}
	return &engine.Stochastic{
		Replicates: int(s.GetReplicates()), FirstReplicate: int(s.GetFirstReplicate()), Seed: uint64(s.GetSeed()),
		Method: engine.StochasticMethod(s.GetMethod()), SummaryOnly: s.GetSummaryOnly(), Quantiles: s.GetQuantiles(),
	}
}

func fromReplicates(c simulate.EnsembleChunk) *pb.SimulateResponse {
	return &pb.SimulateResponse{Times: c.Times, Series: fromSeries(c.Series), Replicates: each(c.Replicates, count)}
}

func fromEnsembleSummary(s *simulate.EnsembleSummary) *pb.SimulateResponse {
	table := func(c simulate.Chunk) *pb.Trajectory {
		return &pb.Trajectory{Times: c.Times, Series: fromSeries(c.Series)}
	}
	return &pb.SimulateResponse{Summary: &pb.SimulationSummary{
		Rows: count(s.Rows), Steps: count(s.Steps), Warnings: s.Warnings,
		Ensemble: &pb.EnsembleSummary{
			Replicates: count(s.Replicates), FadeOutProbability: s.FadeOut, FadeOutInterval: fromInterval(s.FadeOutInterval),
			OutbreakSize: fromQuantiles(s.OutbreakSize), Mean: table(s.Mean), StandardDeviation: table(s.StandardDeviation), Bands: fromBands(s.Bands),
		},
	}}
}

func fromQuantiles(quantiles []engine.Quantile) []*pb.Quantile {
	return each(quantiles, func(q engine.Quantile) *pb.Quantile { return &pb.Quantile{Probability: q.Probability, Value: q.Value} })
}

func fromBands(bands []engine.Band) []*pb.Band {
	return each(bands, func(b engine.Band) *pb.Band {
		return &pb.Band{Output: b.Output, Probability: b.Probability, Times: b.Times, Values: b.Values}
	})
}
