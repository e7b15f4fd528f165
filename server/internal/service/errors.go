package service

import (
	"context"
	"errors"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/engine"
)

// toStatus is the one place where the engine's errors become gRPC statuses.
func toStatus(err error) error {
	if _, isStatus := status.FromError(err); isStatus {
		return err
	}
	if invalid, ok := errors.AsType[*engine.InvalidError](err); ok {
		return refusal(invalid.Faults)
	}
	if _, ok := errors.AsType[*engine.UnsolvableError](err); ok {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.FromContextError(err).Err()
	}
	return status.Error(codes.Internal, err.Error())
}

// refusal lists faults in a status. That travels in a trailer, and clients drop trailers past 8 KiB, so a
// very long list is cut short.
func refusal(faults []engine.Fault) error {
	const room = 2000
	details, size := &errdetails.BadRequest{}, 0
	for i, f := range faults {
		if size += len(f.Field) + len(f.Problem); size > room && i > 0 {
			break
		}
		details.FieldViolations = append(details.FieldViolations, &errdetails.BadRequest_FieldViolation{Field: f.Field, Description: f.Problem})
	}
	shown := len(details.FieldViolations)
	message := (&engine.InvalidError{Faults: faults[:shown]}).Error()
	if shown < len(faults) {
		message += "\nand there are more faults"
	}
	plain := status.New(codes.InvalidArgument, message)
	if detailed, err := plain.WithDetails(details); err == nil {
		return detailed.Err()
	}
	return plain.Err()
}

// invalid is a fault in a field that has no counterpart in the engine.
func invalid(field, problem string) error {
	return &engine.InvalidError{Faults: []engine.Fault{{Field: field, Problem: problem}}}
}
