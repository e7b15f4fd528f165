package guard

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

// unblockedBytes is safely below the 64 KiB that gRPC buffers for a stream before a send can block.
const unblockedBytes = 32 << 10

// stream is a call with one request and many responses.
type stream struct {
	grpc.ServerStream
	*call
	bytes  int   // sent so far, counted up to unblockedBytes
	broken error // why no more can be sent
}

func (s *stream) Context() context.Context { return s.ctx }

func (s *stream) RecvMsg(request any) error { return s.receive(s.ServerStream.RecvMsg, request) }

func (s *stream) SendMsg(response any) error {
	if s.broken != nil {
		return s.broken
	}
	start := time.Now()
	defer func() { s.paused += time.Since(start) }()
	if s.Last != nil && s.Last(response) {
		s.pass.Rest()
		s.broken = s.send(s.unread.watch(s.ctx, response))
		return s.broken
	}
	s.pass.BeginSend()
	if s.broken = s.send(response); s.broken != nil {
		return s.broken
	}
	if s.bytes < unblockedBytes {
		s.bytes += 5 + proto.Size(response.(proto.Message))
	}
	sent := time.Now()
	if err := s.pass.EndSend(s.ctx); err != nil {
		s.broken = status.FromContextError(err).Err()
	}
	s.queued += time.Since(sent)
	return s.broken
}

// send gives up on a reader that takes nothing for StallTimeout. gRPC cannot interrupt a send, so one that
// may block runs on a goroutine of its own, which ends when the handler returns.
func (s *stream) send(response any) error {
	if s.StallTimeout == 0 || s.bytes < unblockedBytes {
		return s.ServerStream.SendMsg(response)
	}
	var (
		err      error
		panicked any
		done     = make(chan struct{})
	)
	go func() {
		defer close(done)
		defer func() { panicked = recover() }()
		err = s.ServerStream.SendMsg(response)
	}()
	patience := time.NewTimer(s.StallTimeout)
	defer patience.Stop()
	select {
	case <-done:
		if panicked != nil {
			panic(panicked)
		}
		return err
	case <-patience.C:
		s.Metrics.Stalls.Inc()
		return status.Errorf(codes.Aborted, "the client read nothing for %v, so the server ended the stream; read sooner, or raise --stall-timeout", s.StallTimeout)
	}
}
