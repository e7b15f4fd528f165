package rubeola

import (
	"context"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Error is a call's failure. [errors.Is] matches it with [context.Canceled] and
// [context.DeadlineExceeded] where its code says so.
type Error struct {
	// Code is InvalidArgument for a faulty request, FailedPrecondition for a valid one that has no
	// answer, ResourceExhausted when the server is busy, and DataLoss for a stream that closed
	// without its last message. The other codes have their usual gRPC meanings.
	Code    codes.Code
	Message string
	// Faults lists everything wrong with the request when Code is InvalidArgument.
	Faults []Fault

	status *status.Status
}

// Fault is one thing wrong with a request.
type Fault struct {
	// Field is the path to the faulty field, such as model.custom.flows[0].rate.
	Field string
	// Problem says what is wrong and, where it can, names the nearest valid choice.
	Problem string
}

func (e *Error) Error() string {
	if len(e.Faults) == 0 {
		return e.Code.String() + ": " + e.Message
	}
	faults := make([]string, len(e.Faults))
	for i, fault := range e.Faults {
		faults[i] = fault.Field + ": " + fault.Problem
	}
	return e.Code.String() + ": " + strings.Join(faults, "\n")
}

// Is reports whether the call ended for the reason that a context's error names.
func (e *Error) Is(target error) bool {
	return e.Code == codes.Canceled && target == context.Canceled ||
		e.Code == codes.DeadlineExceeded && target == context.DeadlineExceeded
}

// GRPCStatus returns the status with all its details, so that [status.Code] works on an Error.
func (e *Error) GRPCStatus() *status.Status {
	if e.status == nil {
		return status.New(e.Code, e.Message)
	}
	return e.status
}

// callError turns an error from gRPC into an *Error.
func callError(err error) error {
	s, ok := status.FromError(err)
	if !ok {
		s = status.FromContextError(err)
	}
	e := &Error{Code: s.Code(), Message: s.Message(), status: s}
	for _, detail := range s.Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok {
			for _, violation := range bad.GetFieldViolations() {
				e.Faults = append(e.Faults, Fault{Field: violation.GetField(), Problem: violation.GetDescription()})
			}
		}
	}
	return e
}

// brokenStream reports a stream that gRPC delivered without error but that is not a whole answer.
func brokenStream(cause string) error {
	return &Error{Code: codes.DataLoss, Message: cause}
}
