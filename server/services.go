package server

import (
	"google.golang.org/grpc"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/admission"
	"github.com/rubeola-project/rubeola/server/internal/gateway"
	routes "github.com/rubeola-project/rubeola/server/internal/gateway/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/guard"
	"github.com/rubeola-project/rubeola/server/internal/service"
)

// offer is a service to put on both ports, behind the guard.
type offer struct {
	description    *grpc.ServiceDesc
	implementation any
	policy         guard.Policy
	routes         gateway.Routes
	// draining runs when the server begins to drain, and close once it has stopped. Either may be nil.
	draining, close func()
}

// offers returns every service of the API.
func offers(config Config) ([]offer, error) {
	jobs, err := jobOffer(config)
	return []offer{modelOffer(service.New(config.Env)), jobs}, err
}

func modelOffer(implementation pb.ModelServiceServer) offer {
	return offer{
		description:    &pb.ModelService_ServiceDesc,
		implementation: implementation,
		policy:         guard.Policy{Lane: laneOf, Last: isLast},
		routes:         routes.RegisterModelServiceHandler,
	}
}

// quickReplicates is the largest ensemble that counts as a quick call.
const quickReplicates = 100

func laneOf(request any) admission.Lane {
	switch r := request.(type) {
	case *pb.FitRequest, *pb.OptimizeControlRequest, *pb.SweepRequest, *pb.FindThresholdsRequest:
		return admission.Long
	case *pb.SimulateRequest:
		if r.GetStochastic().GetReplicates() > quickReplicates {
			return admission.Long
		}
	}
	return admission.Quick
}

func isLast(response any) bool {
	switch r := response.(type) {
	case *pb.SimulateResponse:
		return r.GetSummary() != nil
	case *pb.SweepResponse:
		return r.GetSummary() != nil
	case *pb.FitResponse:
		return r.GetResult() != nil
	case *pb.OptimizeControlResponse:
		return r.GetResult() != nil
	}
	return false
}
