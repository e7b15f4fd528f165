package service

import (
	"context"

	"github.com/rubeola-project/rubeola/engine/reproduction"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// ComputeR0 gives the basic reproduction number.
func (s *Service) ComputeR0(ctx context.Context, request *pb.ComputeR0Request) (*pb.ComputeR0Response, error) {
	spec, err := toModel(request.GetModel())
	if err != nil {
		return nil, toStatus(err)
	}
	r, err := reproduction.Compute(ctx, s.env, reproduction.Request{
		Model: spec, Time: request.Time, SkipElasticities: request.GetSkipElasticities(), AtInitialState: request.GetAtInitialState(),
	})
	if err != nil {
		return nil, toStatus(err)
	}
	return &pb.ComputeR0Response{
		R0: r.R0, TimeAveragedR0: r.TimeAveraged, Period: r.Period, DiseaseFreeState: r.DiseaseFree, Infected: r.Infected, Warnings: r.Warnings,
		Elasticities: each(r.Elasticities, func(e reproduction.Elasticity) *pb.Elasticity { return &pb.Elasticity{Name: e.Name, Value: e.Value} }),
	}, nil
}
