// Package guard stands between gRPC and a service. Each call is authenticated, decoded strictly, admitted,
// run and recorded, in that order, and a panic fails that call only.
//
// It wraps a service's handlers instead of using interceptors, because a unary interceptor runs only
// after the request has been read and decoded.
package guard

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/rubeola-project/rubeola/server/internal/admission"
	"github.com/rubeola-project/rubeola/server/internal/auth"
	"github.com/rubeola-project/rubeola/server/internal/telemetry"
)

// Guard holds what every call shares. Its gRPC server must use wire.Codec.
type Guard struct {
	Tokens   auth.Tokens
	Gate     *admission.Gate
	Metrics  *telemetry.Metrics
	Tracer   *telemetry.Tracer // nil turns traces off
	Logger   *slog.Logger
	MaxParts int
	// CallTimeout bounds a call that holds a worker, and StallTimeout the sending of one message.
	// Zero is no bound.
	CallTimeout, StallTimeout time.Duration

	unread unread
}

// Policy says how a service's calls use the workers.
type Policy struct {
	// Lane chooses a request's lane. If nil, the calls need no worker.
	Lane func(request any) admission.Lane
	// Last reports whether a response ends its stream, so that the call needs no worker after it.
	// It may be nil.
	Last func(response any) bool
	// Untimed lifts CallTimeout, for a service with streams that wait as long as their readers like.
	Untimed bool
}

type method struct {
	*Guard
	Policy
	name   string
	record func(codes.Code, telemetry.Timing, bool)
}

// Wrap returns a description of the service whose handlers are guarded.
func (g *Guard) Wrap(service *grpc.ServiceDesc, policy Policy) *grpc.ServiceDesc {
	describe := func(name string) *method {
		name = service.ServiceName + "/" + name
		return &method{g, policy, name, g.Metrics.Method(name)}
	}
	wrapped := *service
	wrapped.Methods, wrapped.Streams = slices.Clone(service.Methods), slices.Clone(service.Streams)
	for i, unary := range service.Methods {
		wrapped.Methods[i].Handler = describe(unary.MethodName).unary(unary.Handler)
	}
	for i, stream := range service.Streams {
		wrapped.Streams[i].Handler = describe(stream.StreamName).stream(stream.Handler, stream.ClientStreams)
	}
	return &wrapped
}

func (m *method) unary(handler grpc.MethodHandler) grpc.MethodHandler {
	return func(service any, ctx context.Context, read func(any) error, _ grpc.UnaryServerInterceptor) (response any, err error) { //nolint:revive // gRPC fixes the order
		c := m.begin(ctx)
		defer c.end(&err)
		if err := c.authenticate(); err != nil {
			return nil, err
		}
		if response, err = handler(service, c.ctx, func(request any) error { return c.receive(read, request) }, nil); err != nil {
			return nil, err
		}
		return m.unread.watch(ctx, response), nil
	}
}

func (m *method) stream(handler grpc.StreamHandler, conversation bool) grpc.StreamHandler {
	return func(service any, inner grpc.ServerStream) (err error) {
		c := m.begin(inner.Context())
		defer c.end(&err)
		if err := c.authenticate(); err != nil {
			return err
		}
		// Reflection is the one conversation. It computes nothing, and may rightly sit idle.
		if conversation {
			return handler(service, inner)
		}
		s := &stream{ServerStream: inner, call: c}
		if err := handler(service, s); s.broken == nil {
			return err
		}
		return lostClient(s.broken)
	}
}
