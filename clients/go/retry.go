package rubeola

import (
	"context"
	"errors"
	"io"
	"iter"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Five retries wait about 1.5 s in all: enough for a replica to be replaced, and short enough to
// report a wrong address promptly.
const (
	retries    = 5
	firstPause = 50 * time.Millisecond
)

// retry repeats attempt while the server is unavailable. gRPC's own retry policy would give up once
// headers had arrived, though a stream may send those long before its first message.
func retry(ctx context.Context, attempt func() error) error {
	for failures := 0; ; failures++ {
		err := attempt()
		if status.Code(err) != codes.Unavailable || failures == retries {
			return err
		}
		pause := firstPause << failures
		select {
		case <-time.After(pause*3/4 + rand.N(pause/2)):
		case <-ctx.Done():
			return status.Errorf(status.FromContextError(ctx.Err()).Code(), "%v, after: %s", ctx.Err(), status.Convert(err).Message())
		}
	}
}

// unary makes a call that is safe to repeat.
func unary[Request, Response any](
	ctx context.Context, request *Request,
	call func(context.Context, *Request, ...grpc.CallOption) (*Response, error),
) (*Response, error) {
	var response *Response
	err := retry(ctx, func() (err error) {
		response, err = call(ctx, request)
		return err
	})
	if err != nil {
		return nil, callError(err)
	}
	return response, nil
}

// stream iterates over a call's messages. inspect says whether a message completes the answer, or
// why it is malformed. Each range over the iterator makes the call anew; leaving it cancels the call.
func stream[Request, Response any](
	ctx context.Context, request *Request,
	open func(context.Context, *Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Response], error),
	inspect func(*Response) (last bool, err error),
) iter.Seq2[*Response, error] {
	return func(yield func(*Response, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()

		var messages grpc.ServerStreamingClient[Response]
		var message *Response
		err := retry(ctx, func() (err error) {
			if messages, err = open(ctx, request); err == nil {
				message, err = messages.Recv()
			}
			return err
		})
		for ; err == nil; message, err = messages.Recv() {
			last, malformed := inspect(message)
			if malformed != nil {
				yield(nil, brokenStream(malformed.Error()))
				return
			}
			if last {
				// Reading the status first keeps the server from counting the call as cancelled.
				switch _, err := messages.Recv(); {
				case err == nil:
					yield(nil, brokenStream("the stream went on after its last message"))
				case errors.Is(err, io.EOF):
					yield(message, nil)
				default:
					yield(nil, callError(err))
				}
				return
			}
			if !yield(message, nil) {
				return
			}
		}
		if errors.Is(err, io.EOF) {
			yield(nil, brokenStream("the stream ended before its last message"))
			return
		}
		yield(nil, callError(err))
	}
}
