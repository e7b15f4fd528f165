// Package server serves Rubeola's API over gRPC and as JSON over HTTP, on the network or inside the
// calling process.
package server

import (
	"context"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/test/bufconn"

	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/service"
)

// Config describes a server. The zero value is a working one.
type Config struct {
	// Env is where the calls compute.
	Env engine.Env
}

// Server answers calls from Dial until Close.
type Server struct {
	local  *grpc.Server
	memory *bufconn.Listener
}

// New returns a server that opens no port and is ready for Dial.
func New(config Config) (*Server, error) {
	s := &Server{local: grpc.NewServer(grpc.MaxRecvMsgSize(64 << 20)), memory: bufconn.Listen(256 << 10)}
	pb.RegisterModelServiceServer(s.local, service.New(config.Env))
	go func() { _ = s.local.Serve(s.memory) }()
	return s, nil
}

// Dial opens an in-memory connection and ignores the address. Pass it to grpc.WithContextDialer, with
// insecure credentials and a target such as "passthrough:///in-process".
func (s *Server) Dial(ctx context.Context, _ string) (net.Conn, error) {
	return s.memory.DialContext(ctx)
}

// Close cancels every call and stops the server.
func (s *Server) Close() { s.local.Stop() }
