package server

import (
	"context"

	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
)

// healthService is gRPC's health service, with a way to end its watches: they never end by themselves,
// and would hold up a graceful stop.
type healthService struct {
	*health.Server
	watching   context.Context
	endWatches context.CancelFunc
}

func newHealthService(offers []offer) *healthService {
	h := &healthService{Server: health.NewServer()}
	h.watching, h.endWatches = context.WithCancel(context.Background())
	for _, o := range offers {
		h.SetServingStatus(o.description.ServiceName, healthpb.HealthCheckResponse_SERVING)
	}
	return h
}

func (h *healthService) serving() bool {
	response, err := h.Check(context.Background(), &healthpb.HealthCheckRequest{})
	return err == nil && response.GetStatus() == healthpb.HealthCheckResponse_SERVING
}

func (h *healthService) Watch(request *healthpb.HealthCheckRequest, stream healthpb.Health_WatchServer) error {
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	defer context.AfterFunc(h.watching, cancel)()
	return h.Server.Watch(request, watch{stream, ctx})
}

type watch struct {
	healthpb.Health_WatchServer
	ctx context.Context
}

func (w watch) Context() context.Context { return w.ctx }
