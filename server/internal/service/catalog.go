package service

import (
	"context"
	"fmt"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/internal/spelling"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// ListModels describes the built-in models.
func (s *Service) ListModels(ctx context.Context, _ *pb.ListModelsRequest) (*pb.ListModelsResponse, error) {
	response := &pb.ListModelsResponse{}
	for _, spec := range catalog.All() {
		// A server's limits may be too tight to run a built-in model, and it is still listed.
		description, err := describe(ctx, engine.Env{Interpret: s.env.Interpret, Cache: s.env.Cache}, spec)
		if err != nil {
			return nil, toStatus(err)
		}
		response.Models = append(response.Models, description)
	}
	return response, nil
}

// DescribeModel says what a model holds.
func (s *Service) DescribeModel(ctx context.Context, request *pb.DescribeModelRequest) (*pb.DescribeModelResponse, error) {
	spec, err := toDescribed(request)
	if err != nil {
		return nil, toStatus(err)
	}
	description, err := describe(ctx, s.env, spec)
	if err != nil {
		return nil, toStatus(err)
	}
	return &pb.DescribeModelResponse{Description: description}, nil
}

func toDescribed(request *pb.DescribeModelRequest) (*model.Model, error) {
	switch name := request.GetName(); {
	case (name == "") == (request.GetModel() == nil):
		return nil, invalid("name", "give either name or model")
	case name == "":
		return toModel(request.GetModel())
	default:
		var names []string
		for _, spec := range catalog.All() {
			if names = append(names, spec.Name); spec.Name == name {
				return spec, nil
			}
		}
		return nil, invalid("name", fmt.Sprintf("unknown model %.100q; %s", name, spelling.Hint(name, names)))
	}
}

func describe(ctx context.Context, env engine.Env, spec *model.Model) (*pb.ModelDescription, error) {
	d, err := catalog.Describe(ctx, env, spec)
	if err != nil {
		return nil, err
	}
	description := &pb.ModelDescription{
		Name: spec.Name, Summary: spec.Summary, Citation: spec.Citation, TimeUnit: pb.TimeUnit(spec.TimeUnit), Period: spec.Period,
		Equations: d.Equations, InitialState: d.InitialState, Groups: spec.Groups,
		Parameters: each(d.Parameters, func(p model.Parameter) *pb.ParameterDescription {
			return &pb.ParameterDescription{
				Name: p.Name, Symbol: p.Symbol, Meaning: p.Meaning, Unit: p.Unit, Value: p.Value, Lower: finite(p.Range.Lower), Upper: finite(p.Range.Upper),
			}
		}),
	}
	if spec.Name == "" {
		description.Name, description.Summary = "custom", "Your own compartments and flows"
	}
	add := func(kind pb.OutputKind, outputs []catalog.Output) {
		for _, o := range outputs {
			description.Outputs = append(description.Outputs, &pb.OutputDescription{Name: o.Name, Kind: kind, Meaning: o.Meaning})
		}
	}
	add(pb.OutputKind_OUTPUT_KIND_COMPARTMENT, d.Compartments)
	add(pb.OutputKind_OUTPUT_KIND_DEFINITION, d.Definitions)
	add(pb.OutputKind_OUTPUT_KIND_FLOW, d.Flows)
	return description, nil
}
