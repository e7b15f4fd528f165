package cli

import (
	"context"
	"iter"

	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// An answer comes in parts: any number of *pb.Progress and one result, or the chunks of a simulation or
// a sweep.
type answer = iter.Seq2[proto.Message, error]

// question is a call of the API as a command.
type question struct {
	name, short, example string
	tables               []string // what --table can choose
	rpc
}

type rpc struct {
	newRequest func() proto.Message
	ask        func(context.Context, *rubeola.Client, proto.Message) answer
}

var questions = []question{
	{
		name: "simulate", short: "What will happen? Stream a model's trajectory",
		example: `  rubeola simulate examples/catch-up-campaign.yaml
  rubeola simulate --model seasonal_seir --set 'times={stop: 156, step: 1}' --format csv`,
		tables: []string{"trajectory", "summary", "campaigns", "outbreak_size", "ensemble"},
		rpc:    streamed((*rubeola.Client).SimulateStream),
	},
	{
		name: "r0", short: "Can it spread? Compute the basic reproduction number",
		example: `  rubeola r0 --model waning_immunity
  rubeola r0 --model seasonal_seir --set vaccine_coverage=0.4`,
		tables: []string{"summary", "elasticities", "disease_free"},
		rpc:    unary((*rubeola.Client).ComputeR0),
	},
	{
		name: "fit", short: "What do my data say? Estimate parameters, with their uncertainty",
		example: `  rubeola fit examples/us-annual-fit.yaml --save-model us.yaml`,
		tables:  []string{"estimates", "summary", "fitted", "forecast", "hold_out", "correlations", "optima"},
		rpc:     streamed((*rubeola.Client).FitStream),
	},
	{
		name: "control", short: "What should we do? Find the plan of least cost",
		example: `  rubeola control examples/waning-control.yaml
  rubeola control examples/waning-control.yaml --set 'controls[*].start=13'`,
		tables: []string{"plan", "summary", "controls", "burden", "caps", "group_controls", "group_burden", "adjoints", "history"},
		rpc:    streamed((*rubeola.Client).OptimizeControlStream),
	},
	{
		name: "equilibria", short: "Where does it settle? Find steady states, cycles and their stability",
		example: `  rubeola equilibria --model logistic_seir`,
		tables:  []string{"states", "summary", "eigenvalues", "multipliers", "orbit"},
		rpc:     unary((*rubeola.Client).FindEquilibria),
	},
	{
		name: "thresholds", short: "What coverage eliminates it? Find where behaviour changes",
		example: `  rubeola thresholds examples/two-dose-thresholds.yaml`,
		tables:  []string{"thresholds", "regimes", "branch"},
		rpc:     unary((*rubeola.Client).FindThresholds),
	},
	{
		name: "sweep", short: "What matters most? Measure a model over many parameter values",
		example: `  rubeola sweep examples/waning-prcc.yaml
  rubeola sweep examples/seasonal-r0-surface.yaml --format csv`,
		tables: []string{"samples", "summary", "measures", "prcc", "sobol", "bands", "failures"},
		rpc:    streamed((*rubeola.Client).SweepStream),
	},
}

func emptyMessage[M proto.Message]() proto.Message {
	var none M
	return none.ProtoReflect().New().Interface()
}

func unary[Request, Response proto.Message](call func(*rubeola.Client, context.Context, Request) (Response, error)) rpc {
	return rpc{emptyMessage[Request], func(ctx context.Context, client *rubeola.Client, request proto.Message) answer {
		return func(yield func(proto.Message, error) bool) { yield(call(client, ctx, request.(Request))) }
	}}
}

func streamed[Request, Response proto.Message](call func(*rubeola.Client, context.Context, Request) iter.Seq2[Response, error]) rpc {
	return rpc{emptyMessage[Request], func(ctx context.Context, client *rubeola.Client, request proto.Message) answer {
		return func(yield func(proto.Message, error) bool) {
			for response, err := range call(client, ctx, request.(Request)) {
				if !yield(unwrap(response), err) {
					return
				}
			}
		}
	}}
}

// unwrap takes the progress or the result out of a message that holds one of the two.
func unwrap(response proto.Message) proto.Message {
	message := response.ProtoReflect()
	if update := message.Descriptor().Oneofs().ByName("update"); update != nil {
		if field := message.WhichOneof(update); field != nil {
			return message.Get(field).Message().Interface()
		}
		return &pb.Progress{} // A newer server's update, of a kind that this client does not know.
	}
	return response
}
