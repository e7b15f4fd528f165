package telemetry

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	otelcodes "go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
)

// Tracer sends a span for each call to a collector.
type Tracer struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
}

// NewTracer returns a tracer that exports by OTLP over HTTP. An endpoint without a path gets /v1/traces.
func NewTracer(endpoint string) (*Tracer, error) {
	target, err := url.Parse(endpoint)
	if err != nil || target.Host == "" || (target.Scheme != "http" && target.Scheme != "https") {
		return nil, fmt.Errorf("the trace endpoint must be a URL such as http://127.0.0.1:4318")
	}
	if strings.Trim(target.Path, "/") == "" {
		target.Path = "/v1/traces"
	}
	ctx := context.Background()
	identity, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "rubeola")), resource.WithFromEnv(), resource.WithTelemetrySDK())
	if err != nil {
		return nil, fmt.Errorf("describing the service for traces: %w", err)
	}
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(target.String()))
	if err != nil {
		return nil, fmt.Errorf("starting the trace exporter: %w", err)
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(identity))
	return &Tracer{provider, provider.Tracer("github.com/rubeola-project/rubeola/server")}, nil
}

// Start opens a call's span, beneath the one that its traceparent header names.
func (t *Tracer) Start(ctx context.Context, method string) (context.Context, trace.Span) {
	headers := propagation.MapCarrier{}
	for _, key := range (propagation.TraceContext{}).Fields() {
		if values := metadata.ValueFromIncomingContext(ctx, key); len(values) > 0 {
			headers[key] = values[0]
		}
	}
	return t.tracer.Start(propagation.TraceContext{}.Extract(ctx, headers), method, trace.WithSpanKind(trace.SpanKindServer),
		trace.WithAttributes(attribute.String("rpc.system.name", "grpc"), attribute.String("rpc.method", method)))
}

// EndSpan closes a call's span. It leaves out the status message, which may quote the request.
func EndSpan(span trace.Span, status codes.Code, timing Timing) {
	span.SetAttributes(
		attribute.String("rpc.response.status_code", CodeName(status)),
		attribute.Float64("rubeola.queue_seconds", timing.Queued.Seconds()),
		attribute.Float64("rubeola.compute_seconds", timing.Computing.Seconds()))
	switch status {
	case codes.Unknown, codes.DeadlineExceeded, codes.Unimplemented, codes.Internal, codes.Unavailable, codes.DataLoss:
		span.SetStatus(otelcodes.Error, CodeName(status))
	}
	span.End()
}

// Close sends the spans that are left.
func (t *Tracer) Close(ctx context.Context) error { return t.provider.Shutdown(ctx) }
