// Package rubeola is the Go client of the Rubeola service, which simulates, analyses, fits and
// controls compartmental models of measles.
//
// Requests and results are the messages of package rubeolav1. Each streaming call comes twice: as an
// iterator, such as [Client.SimulateStream], and as a plain call that returns the whole answer, such
// as [Client.Simulate]. Either way a stream that was cut ends in an error, never in a short answer.
//
// A call that fails returns an [*Error]. One that finds its server unavailable is tried again, on
// another replica where there is one, as long as none of its answer has arrived.
package rubeola

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Client calls one server or a set of replicas. It is safe for concurrent use.
type Client struct {
	conn   *grpc.ClientConn
	models pb.ModelServiceClient
}

// Option changes how [New] connects.
type Option func(*settings)

type settings struct {
	transport credentials.TransportCredentials
	token     string
	extra     []grpc.DialOption
}

// WithTLS encrypts the connection. A nil config trusts the system's certificate authorities; set
// RootCAs for a private authority, and Certificates for mutual TLS.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) { s.transport = credentials.NewTLS(config) }
}

// WithToken sends a bearer token with every call. Without [WithTLS] it travels in the clear, which
// suits only loopback or a network that encrypts by other means.
func WithToken(token string) Option {
	return func(s *settings) { s.token = token }
}

// WithDialOptions passes options to gRPC, such as a dialer or interceptors. They are applied last.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) { s.extra = append(s.extra, options...) }
}

// New returns a client of the service at address, which is HOST:PORT, a comma-separated list of
// those, or a gRPC target with a scheme, such as unix:///run/rubeola.sock. Calls take turns among the
// members of a list, or among the addresses of a single DNS name. The first call connects.
func New(address string, options ...Option) (*Client, error) {
	s := settings{transport: insecure.NewCredentials()}
	for _, option := range options {
		option(&s)
	}
	target, dial, err := resolve(address)
	if err != nil {
		return nil, err
	}
	dial = append(dial,
		grpc.WithTransportCredentials(s.transport),
		grpc.WithDisableServiceConfig(),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithConnectParams(reconnect),
		// The server's limits bound a result; gRPC's default of 4 MB would refuse a large plan.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	)
	if s.token != "" {
		if strings.ContainsFunc(s.token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, errors.New("a token must be printable ASCII without spaces")
		}
		dial = append(dial, grpc.WithPerRPCCredentials(bearer(s.token)))
	}
	conn, err := grpc.NewClient(target, slices.Concat(dial, s.extra)...)
	if err != nil {
		return nil, fmt.Errorf("server address %q: %w", address, err)
	}
	return &Client{conn: conn, models: pb.NewModelServiceClient(conn)}, nil
}

// Close ends the calls in progress and releases the connections.
func (c *Client) Close() error { return c.conn.Close() }

// reconnect is quicker than gRPC's default of a second, so that retries find a restarted server.
var reconnect = grpc.ConnectParams{
	Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 5 * time.Second},
	MinConnectTimeout: 10 * time.Second,
}

// resolve turns an address into a gRPC target, and the resolver that a list needs.
func resolve(address string) (string, []grpc.DialOption, error) {
	scheme, _, _ := strings.Cut(address, ":")
	if scheme == "http" || scheme == "https" {
		return "", nil, fmt.Errorf("server address %q is a URL; give the gRPC port as HOST:PORT", address)
	}
	if scheme == "unix" || strings.Contains(address, "://") {
		return address, nil, nil
	}
	var replicas []resolver.Address
	for member := range strings.SplitSeq(address, ",") {
		member = strings.TrimSpace(member)
		if _, port, err := net.SplitHostPort(member); err != nil || port == "" {
			return "", nil, fmt.Errorf("server address %q is not HOST:PORT", member)
		}
		// Each replica's certificate is checked against its own name.
		replicas = append(replicas, resolver.Address{Addr: member, ServerName: member})
	}
	if len(replicas) == 1 {
		return "dns:///" + replicas[0].Addr, nil, nil
	}
	list := manual.NewBuilderWithScheme("replicas")
	list.InitialState(resolver.State{Addresses: replicas})
	return "replicas:///" + replicas[0].Addr, []grpc.DialOption{grpc.WithResolvers(list)}, nil
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false }
