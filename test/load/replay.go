package main

import (
	"context"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/reflection"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// replay is a server with no guard and no engine, which sends one recorded answer to every call. Its
// rate is the most that ghz allows for those messages, on cores that it shares with the server.
type replay struct {
	pb.UnimplementedModelServiceServer
	answer any
}

func (r replay) ComputeR0(context.Context, *pb.ComputeR0Request) (*pb.ComputeR0Response, error) {
	return r.answer.(*pb.ComputeR0Response), nil
}

func (r replay) Simulate(_ *pb.SimulateRequest, stream pb.ModelService_SimulateServer) error {
	return stream.SendMsg(r.answer)
}

// startReplay records the real server's answer to a ghz configuration.
func startReplay(s *harness.Server, name string) (address string, stop func(), err error) {
	call, err := harness.GHZCall(ghzConfig(name))
	if err != nil {
		return "", nil, err
	}
	conn, err := s.Dial()
	if err != nil {
		return "", nil, err
	}
	defer conn.Close()
	answer, err := call.GRPC(context.Background(), conn).Answer()
	if err != nil {
		return "", nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	server := grpc.NewServer(grpc.NumStreamWorkers(64), grpc.StaticStreamWindowSize(1<<20), grpc.StaticConnWindowSize(4<<20))
	pb.RegisterModelServiceServer(server, replay{answer: answer})
	reflection.Register(server)
	go func() { _ = server.Serve(listener) }() // ghz reports a server that has failed
	return listener.Addr().String(), server.Stop, nil
}
