package guard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime/debug"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/rubeola-project/rubeola/server/internal/admission"
	"github.com/rubeola-project/rubeola/server/internal/auth"
	"github.com/rubeola-project/rubeola/server/internal/telemetry"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

const (
	retryDelay = 250 * time.Millisecond // suggested to a client that meets overload
	slowCall   = time.Second            // calls that take longer are logged at level info
)

var errCallTimeout = errors.New("call timeout")

// call is the life of one call.
type call struct {
	*method
	ctx    context.Context
	cancel context.CancelFunc
	span   trace.Span
	pass   *admission.Pass

	arrived, admitted time.Time
	queued            time.Duration // waiting for a worker, at first and between messages
	paused            time.Duration // sending or queued, since admission
}

func (m *method) begin(ctx context.Context) *call {
	c := &call{method: m, ctx: ctx, arrived: time.Now()}
	if m.Tracer != nil {
		c.ctx, c.span = m.Tracer.Start(c.ctx, m.name)
	}
	if m.CallTimeout > 0 && m.Lane != nil && !m.Untimed {
		c.ctx, c.cancel = context.WithTimeoutCause(c.ctx, m.CallTimeout, errCallTimeout)
	}
	return c
}

func (c *call) authenticate() error {
	if len(c.Tokens) == 0 {
		return nil
	}
	caller, err := c.Tokens.Check(metadata.ValueFromIncomingContext(c.ctx, "authorization"))
	c.ctx = auth.WithCaller(c.ctx, caller)
	return err
}

// receive reads the request and then waits for a worker, so that a slow sender holds none.
func (c *call) receive(read func(any) error, request any) error {
	strict := wire.Request{Message: request.(proto.Message), MaxParts: c.MaxParts}
	switch err := read(&strict); {
	case errors.Is(err, io.EOF), status.Code(err) == codes.Internal:
		// gRPC's word for a missing or broken message would be logged and counted as our bug.
		return wire.Invalid("", "must be exactly one whole message")
	case err != nil:
		return lostClient(err)
	}
	if strict.Err != nil {
		return strict.Err
	}
	if c.unread.full(c.ctx) {
		return Overloaded(errUnread)
	}
	lane := admission.None
	if c.Lane != nil {
		lane = c.Lane(request)
	}
	start := time.Now()
	pass, err := c.Gate.Enter(c.ctx, lane)
	c.pass, c.admitted = pass, time.Now()
	c.queued = c.admitted.Sub(start)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, admission.ErrClosed):
		return status.Error(codes.Unavailable, err.Error())
	case errors.Is(err, admission.ErrQueueFull), errors.Is(err, admission.ErrTooManyCalls):
		return Overloaded(err)
	default:
		return status.FromContextError(err).Err()
	}
}

// lostClient counts a closed connection as the client's cancellation. UNAVAILABLE is kept for the drain.
func lostClient(err error) error {
	if status.Code(err) == codes.Unavailable {
		return status.Error(codes.Canceled, "the connection closed")
	}
	return err
}

// Overloaded returns RESOURCE_EXHAUSTED with RetryInfo, which tells it apart from a message that is too large.
func Overloaded(cause error) error {
	plain := status.Newf(codes.ResourceExhausted, "the server is overloaded: %v; try again shortly", cause)
	detailed, err := plain.WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(retryDelay)})
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}

// end must be deferred directly, since it recovers.
func (c *call) end(err *error) {
	if value := recover(); value != nil {
		c.Metrics.Panics.Inc()
		c.Logger.Error("panic", "method", c.name, "value", fmt.Sprint(value), "stack", string(debug.Stack()))
		*err = status.Error(codes.Internal, "the server met a bug of its own; its log has the details")
	} else if *err != nil {
		*err = c.explain(*err)
	}
	timing := telemetry.Timing{Total: time.Since(c.arrived), Queued: c.queued}
	if c.pass != nil {
		c.pass.Leave()
		timing.Computing = time.Since(c.admitted) - c.paused
	}
	if c.cancel != nil {
		c.cancel()
	}
	code := status.Code(*err)
	c.record(code, timing, c.pass != nil)
	c.log(code, timing)
	if c.span != nil {
		telemetry.EndSpan(c.span, code, timing)
	}
}

// explain turns an error into a status, and says so when the server's own deadline was the cause.
func (c *call) explain(err error) error {
	if _, ok := status.FromError(err); !ok {
		err = status.FromContextError(err).Err()
	}
	if status.Code(err) == codes.DeadlineExceeded && errors.Is(context.Cause(c.ctx), errCallTimeout) {
		return status.Errorf(codes.DeadlineExceeded, "the call reached the server's limit of %v; ask for less, or raise --call-timeout", c.CallTimeout)
	}
	return err
}

// log leaves out the status message, which may quote the request.
func (c *call) log(code codes.Code, timing telemetry.Timing) {
	level := slog.LevelDebug
	switch {
	case code == codes.Internal, code == codes.Unknown:
		level = slog.LevelError
	case code == codes.Unauthenticated, timing.Total > slowCall:
		level = slog.LevelInfo
	}
	if !c.Logger.Enabled(c.ctx, level) {
		return
	}
	attributes := []slog.Attr{
		slog.String("method", c.name), slog.String("code", telemetry.CodeName(code)),
		slog.Float64("seconds", timing.Total.Seconds()),
		slog.Float64("queue_seconds", timing.Queued.Seconds()),
		slog.Float64("compute_seconds", timing.Computing.Seconds()),
	}
	if c.span != nil {
		attributes = append(attributes, slog.String("trace_id", c.span.SpanContext().TraceID().String()))
	}
	c.Logger.LogAttrs(c.ctx, level, "call", attributes...)
}
