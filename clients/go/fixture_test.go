package rubeola_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// script is a server that answers as a test tells it to. Calls are numbered from 1.
type script struct {
	pb.UnimplementedModelServiceServer
	calls    atomic.Int32
	r0       func(ctx context.Context, call int32) error
	simulate func(stream grpc.ServerStreamingServer[pb.SimulateResponse], call int32) error
	fit      []*pb.FitResponse
	control  []*pb.OptimizeControlResponse
	sweep    []*pb.SweepResponse
}

func (s *script) ComputeR0(ctx context.Context, _ *pb.ComputeR0Request) (*pb.ComputeR0Response, error) {
	if call := s.calls.Add(1); s.r0 != nil {
		return &pb.ComputeR0Response{R0: 2}, s.r0(ctx, call)
	}
	return &pb.ComputeR0Response{R0: 2}, nil
}

func (s *script) Simulate(_ *pb.SimulateRequest, stream grpc.ServerStreamingServer[pb.SimulateResponse]) error {
	return s.simulate(stream, s.calls.Add(1))
}

func (s *script) Fit(_ *pb.FitRequest, stream grpc.ServerStreamingServer[pb.FitResponse]) error {
	return send(stream, s.fit...)
}

func (s *script) OptimizeControl(_ *pb.OptimizeControlRequest, stream grpc.ServerStreamingServer[pb.OptimizeControlResponse]) error {
	return send(stream, s.control...)
}

func (s *script) Sweep(_ *pb.SweepRequest, stream grpc.ServerStreamingServer[pb.SweepResponse]) error {
	return send(stream, s.sweep...)
}

func send[Message any](stream grpc.ServerStreamingServer[Message], messages ...*Message) error {
	for _, message := range messages {
		if err := stream.Send(message); err != nil {
			return err
		}
	}
	return nil
}

func (s *script) listen(t *testing.T, options ...grpc.ServerOption) (address string, stop func()) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer(options...)
	pb.RegisterModelServiceServer(server, s)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String(), server.Stop
}

func (s *script) client(t *testing.T, options ...rubeola.Option) *rubeola.Client {
	t.Helper()
	address, _ := s.listen(t)
	return connect(t, address, options...)
}

func connect(t *testing.T, address string, options ...rubeola.Option) *rubeola.Client {
	t.Helper()
	client, err := rubeola.New(address, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

// selfSigned returns a certificate for loopback and a pool that trusts it.
func selfSigned(t *testing.T) (tls.Certificate, *x509.CertPool) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	pool := x509.NewCertPool()
	pool.AddCert(parsed)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, pool
}
