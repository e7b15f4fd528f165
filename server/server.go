// Package server serves Rubeola's API over gRPC and as JSON over HTTP, on the network or inside the
// calling process.
package server

import (
	"context"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	"github.com/rubeola-project/rubeola/server/internal/admission"
	"github.com/rubeola-project/rubeola/server/internal/auth"
	"github.com/rubeola-project/rubeola/server/internal/guard"
	"github.com/rubeola-project/rubeola/server/internal/telemetry"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

// Server answers calls in memory through Dial, and on the network during Serve.
type Server struct {
	config Config
	offers []offer
	guard  *guard.Guard
	health *healthService

	local  *grpc.Server // answers Dial, and through it the HTTP port
	memory *bufconn.Listener

	closed    chan struct{}
	closeOnce sync.Once
}

// New returns a server that has opened no port and is ready for Dial. Close it when done.
func New(config Config) (*Server, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	config = config.WithDefaults()
	all, err := offers(config)
	if err != nil {
		return nil, err
	}
	return start(config, all)
}

func start(config Config, offers []offer) (*Server, error) {
	gate := admission.NewGate(config.Workers, config.Queue, config.MaxStreams)
	s := &Server{
		config: config, offers: offers, health: newHealthService(offers),
		guard: &guard.Guard{
			Tokens: auth.NewTokens(config.Tokens), Gate: gate, Metrics: telemetry.NewMetrics(gate), Logger: config.Logger,
			MaxParts: wire.MaxParts(config.MaxMessageBytes), CallTimeout: config.CallTimeout, StallTimeout: config.StallTimeout,
		},
		memory: bufconn.Listen(256 << 10), closed: make(chan struct{}),
	}
	s.local = s.newGRPC()
	go func() { _ = s.local.Serve(s.memory) }() // it fails only by being stopped
	if config.TraceEndpoint != "" {
		var err error
		if s.guard.Tracer, err = telemetry.NewTracer(config.TraceEndpoint); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// newGRPC returns a gRPC server with every service. Only health, which probes call, is unguarded.
func (s *Server) newGRPC(options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(append(options,
		grpc.ForceServerCodecV2(wire.Codec()), grpc.MaxRecvMsgSize(s.config.MaxMessageBytes))...)
	for _, o := range s.offers {
		server.RegisterService(s.guard.Wrap(o.description, o.policy), o.implementation)
	}
	reflection.Register(guardedRegistrar{server, s.guard})
	healthpb.RegisterHealthServer(server, s.health)
	return server
}

type guardedRegistrar struct {
	*grpc.Server
	guard *guard.Guard
}

func (r guardedRegistrar) RegisterService(description *grpc.ServiceDesc, implementation any) {
	r.Server.RegisterService(r.guard.Wrap(description, guard.Policy{}), implementation)
}

// Dial opens an in-memory connection and ignores the address. Pass it to grpc.WithContextDialer, with
// insecure credentials and a target such as "passthrough:///in-process". Tokens and limits apply as
// they do on the network.
func (s *Server) Dial(ctx context.Context, _ string) (net.Conn, error) {
	return s.memory.DialContext(ctx)
}

// Close cancels every call and stops the server. It may be called more than once.
func (s *Server) Close() {
	s.closeOnce.Do(func() {
		close(s.closed)
		s.local.Stop()
		for _, o := range s.offers {
			if o.close != nil {
				o.close()
			}
		}
		if s.guard.Tracer != nil {
			ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
			defer cancel()
			if err := s.guard.Tracer.Close(ctx); err != nil {
				s.config.Logger.Warn("the last traces were not sent", "error", err)
			}
		}
	})
}
