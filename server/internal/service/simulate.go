package service

import (
	"slices"

	"google.golang.org/grpc"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/simulate"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Simulate streams a trajectory, and then its summary.
func (s *Service) Simulate(request *pb.SimulateRequest, stream grpc.ServerStreamingServer[pb.SimulateResponse]) error {
	if request.GetStochastic() != nil {
		return s.simulateEnsemble(request, stream)
	}
	spec, err := toModel(request.GetModel())
	if err != nil {
		return toStatus(err)
	}
	run := simulate.Request{Model: spec, Times: toTimes(request.GetTimes()), Outputs: request.GetOutputs(), Solver: toSolver(request.GetSolver())}
	// Each chunk waits for the next, so that the last can carry the summary and a short run is one message.
	pending := &pb.SimulateResponse{}
	summary, err := simulate.Run(stream.Context(), s.env, run, func(c simulate.Chunk) error {
		if len(pending.Times) > 0 {
			if err := stream.Send(pending); err != nil {
				return err
			}
		}
		pending = &pb.SimulateResponse{Times: slices.Clone(c.Times), Series: each(c.Series, func(s engine.Series) *pb.Series {
			return &pb.Series{Name: s.Name, Values: slices.Clone(s.Values)}
		})}
		return nil
	})
	if err != nil {
		return toStatus(err)
	}
	pending.Summary = &pb.SimulationSummary{
		Rows: count(summary.Rows), Steps: count(summary.Steps), RejectedSteps: count(summary.RejectedSteps), StiffSteps: count(summary.StiffSteps),
		Warnings: summary.Warnings,
		Campaigns: each(summary.Campaigns, func(c simulate.CampaignReport) *pb.CampaignReport {
			return &pb.CampaignReport{Name: c.Name, Rounds: count(c.Rounds), Moved: c.Moved, UnusedDoses: c.UnusedDoses}
		}),
	}
	return stream.Send(pending)
}
