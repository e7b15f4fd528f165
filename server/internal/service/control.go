package service

import (
	"context"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/control"
	"github.com/rubeola-project/rubeola/engine/model"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// OptimizeControl streams progress, and then the best plan.
func (s *Service) OptimizeControl(request *pb.OptimizeControlRequest, stream grpc.ServerStreamingServer[pb.OptimizeControlResponse]) error {
	problem, err := toControl(request)
	if err != nil {
		return toStatus(err)
	}
	response, err := s.optimize(stream.Context(), problem, func(p engine.Progress) {
		// A stream that cannot be written to has ended, and so has its context.
		_ = stream.Send(&pb.OptimizeControlResponse{Update: &pb.OptimizeControlResponse_Progress{Progress: fromProgress(p)}})
	})
	if err != nil {
		return err
	}
	return stream.Send(response)
}

func (s *Service) optimize(ctx context.Context, problem control.Request, progress func(engine.Progress)) (*pb.OptimizeControlResponse, error) {
	result, err := control.Optimize(ctx, s.env, problem, progress)
	if err != nil {
		return nil, toStatus(err)
	}
	return &pb.OptimizeControlResponse{Update: &pb.OptimizeControlResponse_Result{Result: fromControl(result)}}, nil
}

// ControlStudy checks a request, and returns it as a study of one unit, whose piece is the last message.
func (s *Service) ControlStudy(request *pb.OptimizeControlRequest) (Study, error) {
	problem, err := toControl(request)
	if err == nil {
		err = control.Check(s.env, problem)
	}
	if err != nil {
		return nil, toStatus(err)
	}
	return controlStudy{s, problem}, nil
}

type controlStudy struct {
	service *Service
	problem control.Request
}

func (controlStudy) Units() int { return 1 }

func (c controlStudy) Run(ctx context.Context, _, _ int) ([]byte, error) {
	response, err := c.service.optimize(ctx, c.problem, nil)
	if err != nil {
		return nil, err
	}
	return proto.Marshal(response)
}

func (controlStudy) Merge(_ context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error {
	for piece, err := range pieces {
		response := &pb.OptimizeControlResponse{}
		if err == nil {
			err = proto.Unmarshal(piece, response)
		}
		if err == nil {
			err = send(response)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func toControl(r *pb.OptimizeControlRequest) (control.Request, error) {
	spec, err := toModel(r.GetModel())
	burden := func(b *pb.Burden) control.Burden { return control.Burden{Output: b.GetOutput(), Weight: b.Weight} }
	return control.Request{
		Model: spec, Times: toTimes(r.GetTimes()), Burden: each(r.GetBurden(), burden), Terminal: each(r.GetTerminal(), burden),
		Controls: each(r.GetControls(), func(c *pb.Control) control.Control {
			return control.Control{
				Parameter: c.GetParameter(), Lower: c.GetLower(), Upper: c.Upper, Weight: c.GetWeight(), LinearWeight: c.GetLinearWeight(),
				PerGroup: c.GetPerGroup(), Start: c.Start, Stop: c.Stop, DecisionInterval: c.GetDecisionInterval(), Budget: c.Budget,
			}
		}),
		Caps:         each(r.GetCaps(), func(c *pb.Cap) control.Cap { return control.Cap{Output: c.GetOutput(), Limit: c.GetLimit()} }),
		DiscountRate: r.GetDiscountRate(), CostBudget: r.CostBudget, Starts: int(r.GetStarts()), Seed: uint64(r.GetSeed()),
		MaxIterations: int(r.GetMaxIterations()), Tolerance: r.Tolerance, Outputs: r.GetOutputs(), Adjoints: r.GetAdjoints(), Solver: toSolver(r.GetSolver()),
	}, err
}

func fromControl(r *control.Result) *pb.ControlResult {
	return &pb.ControlResult{
		Status: pb.Convergence(r.Status), Objective: r.Objective, ObjectiveWithoutControl: r.ObjectiveWithoutControl,
		BurdenCost: r.BurdenCost, ControlCost: r.ControlCost, CasesAverted: r.CasesAverted, CostBudgetMarginalValue: r.CostBudgetMarginalValue,
		Times: r.Times, Controls: fromSeries(r.Controls), Series: fromSeries(r.Series),
		SeriesWithoutControl: fromSeries(r.SeriesWithoutControl), Adjoints: fromSeries(r.Adjoints), Schedules: each(r.Schedules, fromSchedule),
		ControlSummaries: each(r.ControlSummaries, fromControlSummary), BurdenSummaries: each(r.BurdenSummaries, fromBurdenSummary),
		CapSummaries: each(r.CapSummaries, func(c control.CapSummary) *pb.CapSummary {
			return &pb.CapSummary{Output: c.Output, Limit: c.Limit, Peak: c.Peak}
		}),
		OptimalityResidual: r.OptimalityResidual, MeshError: r.MeshError, Iterations: count(len(r.History)),
		History: each(r.History, func(i control.Iteration) *pb.ControlIteration {
			return &pb.ControlIteration{
				Objective: i.Objective, OptimalityResidual: i.OptimalityResidual, Violation: i.Violation, Intervals: count(i.Intervals),
			}
		}),
		StartObjectives: r.StartObjectives, Warnings: r.Warnings,
	}
}

func fromSchedule(s model.Schedule) *pb.Schedule {
	schedule := &pb.Schedule{Parameter: s.Parameter, Times: s.Times, Values: s.Values, Interpolation: pb.Interpolation_INTERPOLATION_STEP}
	if s.Linear {
		schedule.Interpolation = pb.Interpolation_INTERPOLATION_LINEAR
	}
	return schedule
}

func fromControlSummary(s control.ControlSummary) *pb.ControlSummary {
	return &pb.ControlSummary{
		Parameter: s.Parameter, Cost: s.Cost, Effort: s.Effort, Average: s.Average, BudgetMarginalValue: s.BudgetMarginalValue,
		Groups: each(s.Groups, func(g control.GroupEffort) *pb.GroupEffort {
			return &pb.GroupEffort{Group: g.Group, Average: g.Average, Share: g.Share}
		}),
	}
}

func fromBurdenSummary(s control.BurdenSummary) *pb.BurdenSummary {
	return &pb.BurdenSummary{
		Output: s.Output, Terminal: s.Terminal, Cost: s.Cost, CostWithoutControl: s.CostWithoutControl,
		Groups: each(s.Groups, func(g control.GroupBurden) *pb.GroupBurden {
			return &pb.GroupBurden{Group: g.Group, Total: g.Total, TotalWithoutControl: g.TotalWithoutControl}
		}),
	}
}
