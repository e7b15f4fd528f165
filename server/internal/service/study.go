package service

import (
	"context"
	"iter"

	"google.golang.org/protobuf/proto"
)

// Study is a checked request whose work splits into numbered units: starts, samples or replicates.
//
// The job service times the first few units to size the pieces, so the answer must not depend on where
// they are cut, and Run should cost in proportion to count. Each process makes its own Study from the
// request, so Merge can rely on nothing but the pieces. Making one should be quick, since a submission
// waits for it: costly preparation belongs in the first Run, once.
//
// An error other than the context's fails the job, and should be the status that the direct RPC gives.
type Study interface {
	// Units is at least 1.
	Units() int
	// Run computes units [first, first+count) and returns them in a stable binary form, which later
	// releases must read. Units count from 0, whatever range the request itself selects. Run is safe for
	// concurrent use, and returns soon after ctx ends.
	Run(ctx context.Context, first, count int) ([]byte, error)
	// Merge takes the pieces in order and sends exactly the messages of the direct RPC, without progress.
	// It may range over pieces more than once, and may reuse a message once send has returned.
	Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error
}
