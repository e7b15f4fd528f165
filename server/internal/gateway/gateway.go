// Package gateway is the HTTP port: the API as JSON, /healthz, /metrics and /openapi.json.
//
// A JSON request becomes a gRPC call to the same process, so it meets the same checks and limits. The
// routes are in routes.yaml; the handlers beneath this directory and the OpenAPI file are generated.
package gateway

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/server/internal/admission"
	"github.com/rubeola-project/rubeola/server/internal/auth"
	"github.com/rubeola-project/rubeola/server/internal/guard"
	"github.com/rubeola-project/rubeola/server/internal/telemetry"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

//go:embed rubeola.swagger.json
var openAPI []byte

// Routes adds a service's routes. The generated RegisterNameHandler functions have this type.
type Routes func(context.Context, *runtime.ServeMux, *grpc.ClientConn) error

// Config describes the HTTP port.
type Config struct {
	// Backend reaches the gRPC services. Dial it with DialOptions.
	Backend *grpc.ClientConn
	Routes  []Routes
	Tokens  auth.Tokens
	// NeedCertificate refuses a client without a verified certificate. It is checked here, not in the
	// handshake, so that a probe of /healthz needs none.
	NeedCertificate bool
	Metrics         *telemetry.Metrics
	Serving         func() bool
	MaxBodyBytes    int
	MaxRequests     int
	// StallTimeout bounds the reading of a body and each write. Zero is no bound.
	StallTimeout time.Duration
}

type gateway struct {
	Config
	api, metrics http.Handler
	origins      *http.CrossOriginProtection
	places       chan struct{}
}

// New returns the port's handler.
func New(config Config) (http.Handler, error) {
	mux := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, newMarshaler(config.MaxBodyBytes)),
		runtime.WithErrorHandler(handleError),
		runtime.WithRoutingErrorHandler(handleRoutingError),
		runtime.WithIncomingHeaderMatcher(func(key string) (string, bool) { return key, key == "Traceparent" || key == "Tracestate" }),
		runtime.WithOutgoingHeaderMatcher(func(string) (string, bool) { return "", false }),
		// curl -d labels its body a form, which the fallback would then parse as one.
		runtime.WithDisablePathLengthFallback(),
	)
	for _, add := range config.Routes {
		if err := add(context.Background(), mux, config.Backend); err != nil {
			return nil, err
		}
	}
	return &gateway{
		Config: config, api: mux, metrics: config.Metrics.Handler(),
		origins: http.NewCrossOriginProtection(), places: make(chan struct{}, config.MaxRequests),
	}, nil
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if g.StallTimeout > 0 {
		// An error means that the connection has gone, which the next read or write reports.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(g.StallTimeout))
		w = impatientWriter{w, g.StallTimeout}
	}
	if r.URL.Path == "/healthz" {
		g.health(w)
		return
	}
	if err := g.authenticate(r); err != nil {
		g.refuse(w, runtime.HTTPStatusFromCode(status.Code(err)), err)
		return
	}
	switch r.URL.Path {
	case "/metrics":
		g.metrics.ServeHTTP(w, r)
	case "/openapi.json":
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(openAPI)
	default:
		g.call(w, r)
	}
}

func (g *gateway) health(w http.ResponseWriter) {
	if !g.Serving() {
		http.Error(w, "NOT_SERVING", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, "SERVING\n")
}

func (g *gateway) authenticate(r *http.Request) error {
	if g.NeedCertificate && (r.TLS == nil || len(r.TLS.VerifiedChains) == 0) {
		return status.Error(codes.Unauthenticated, "this server needs a client certificate")
	}
	// Otherwise any web page could set a server on its visitor's loopback to work.
	if g.origins.Check(r) != nil {
		return status.Error(codes.PermissionDenied, "a web page from another origin may not call this server")
	}
	_, err := g.Tokens.Check(r.Header.Values("Authorization"))
	return err
}

func (g *gateway) call(w http.ResponseWriter, r *http.Request) {
	select {
	case g.places <- struct{}{}:
		defer func() { <-g.places }()
	default:
		g.refuse(w, http.StatusTooManyRequests, guard.Overloaded(admission.ErrTooManyCalls))
		return
	}
	if r.Method == http.MethodPost && r.URL.RawQuery != "" {
		g.refuse(w, http.StatusBadRequest, wire.Invalid("", "a POST takes its fields from the JSON body, not from the URL's query"))
		return
	}
	var body []byte
	var err error
	limit := int64(g.MaxBodyBytes)
	if r.ContentLength <= limit {
		body, err = io.ReadAll(io.LimitReader(r.Body, limit+1))
	}
	switch {
	case r.ContentLength > limit || int64(len(body)) > limit:
		g.refuse(w, http.StatusRequestEntityTooLarge,
			status.Errorf(codes.ResourceExhausted, "the body is larger than the server's limit of %d bytes", limit))
	case err != nil:
		g.refuse(w, http.StatusBadRequest, wire.Invalid("", "the body did not arrive whole"))
	default:
		// A read deadline that stayed would cancel the call when it passed.
		_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
		r.Body = io.NopCloser(bytes.NewReader(body))
		g.api.ServeHTTP(w, r)
	}
}

func (g *gateway) refuse(w http.ResponseWriter, httpStatus int, err error) {
	g.Metrics.RefusedHTTP(strconv.Itoa(httpStatus))
	writeError(w, httpStatus, err)
}

func handleError(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, _ *http.Request, err error) {
	if custom, ok := errors.AsType[*runtime.HTTPStatusError](err); ok {
		writeError(w, custom.HTTPStatus, custom.Err)
		return
	}
	writeError(w, runtime.HTTPStatusFromCode(status.Code(err)), withFaults(err))
}

func handleRoutingError(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, r *http.Request, httpStatus int) {
	code := codes.NotFound
	if httpStatus == http.StatusMethodNotAllowed {
		code = codes.Unimplemented
	}
	writeError(w, httpStatus, status.Error(code, fmt.Sprintf("%s %.100q is not a route; GET /openapi.json lists them", r.Method, r.URL.Path)))
}

// writeError answers with a google.rpc.Status.
func writeError(w http.ResponseWriter, httpStatus int, err error) {
	s := status.Convert(err).Proto()
	s.Message = strings.ToValidUTF8(s.GetMessage(), "?")
	body, marshalErr := encode("", s, "\n")
	if marshalErr != nil {
		http.Error(w, s.GetMessage(), httpStatus)
		return
	}
	switch httpStatus {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(httpStatus)
	_, _ = w.Write(body)
}
