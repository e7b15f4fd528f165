package gateway

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/types/known/emptypb"
)

// DialOptions are those of the connection to the gRPC services.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		// A fixed window bounds what is buffered for an HTTP client that reads slowly.
		grpc.WithStaticStreamWindowSize(256 << 10),
		grpc.WithStaticConnWindowSize(4 << 20),
		grpc.WithStreamInterceptor(func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn,
			method string, open grpc.Streamer, options ...grpc.CallOption,
		) (grpc.ClientStream, error) {
			stream, err := open(ctx, desc, conn, method, options...)
			if err != nil {
				return nil, err
			}
			return earlyFailure{stream}, nil
		}),
	}
}

// earlyFailure reports from Header the status of a stream that fails before its first message, so that
// it gets the same HTTP headers and body as a unary call's error.
type earlyFailure struct{ grpc.ClientStream }

func (s earlyFailure) Header() (metadata.MD, error) {
	header, err := s.ClientStream.Header()
	if header == nil && err == nil {
		if err = s.RecvMsg(new(emptypb.Empty)); errors.Is(err, io.EOF) {
			err = nil
		}
	}
	return header, err
}

// impatientWriter drops a client that takes nothing for the timeout.
type impatientWriter struct {
	http.ResponseWriter
	timeout time.Duration
}

func (w impatientWriter) Write(data []byte) (written int, err error) {
	err = w.patiently(func() error {
		for piece := range slices.Chunk(data, 64<<10) {
			w.extend()
			n, err := w.ResponseWriter.Write(piece)
			if written += n; err != nil {
				return err
			}
		}
		return nil
	})
	return written, err
}

// FlushError is found by http.ResponseController.
func (w impatientWriter) FlushError() error {
	return w.patiently(http.NewResponseController(w.ResponseWriter).Flush)
}

// patiently lifts the deadline after a write, since HTTP/2 would enforce it while the call computes.
func (w impatientWriter) patiently(write func() error) error {
	w.extend()
	if err := write(); err != nil {
		return err
	}
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Time{})
	return nil
}

func (w impatientWriter) extend() {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.timeout))
}

// Unwrap is found by http.ResponseController.
func (w impatientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
