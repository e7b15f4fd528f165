package harness

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	statuspb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Methods are the RPCs of ModelService.
var Methods = pb.File_rubeola_v1_service_proto.Services().ByName("ModelService").Methods()

var jobMethods = pb.File_rubeola_v1_jobs_proto.Services().ByName("JobService").Methods()

var routes = map[string]string{
	"ListModels": "GET /v1/models", "DescribeModel": "POST /v1/describe", "Simulate": "POST /v1/simulate",
	"ComputeR0": "POST /v1/r0", "Fit": "POST /v1/fit", "OptimizeControl": "POST /v1/control",
	"FindEquilibria": "POST /v1/equilibria", "FindThresholds": "POST /v1/thresholds", "Sweep": "POST /v1/sweep",
}

// Call is a request to any RPC. Those of ModelService can be made on either port.
type Call struct {
	Method  protoreflect.MethodDescriptor
	Request proto.Message
}

// NewCall takes the request as JSON, with arguments as for fmt.Sprintf. It panics if that is malformed.
func NewCall(method, format string, arguments ...any) Call {
	c := Call{Method: cmp.Or(Methods.ByName(protoreflect.Name(method)), jobMethods.ByName(protoreflect.Name(method)))}
	c.Request = newMessage(c.Method.Input())
	if err := protojson.Unmarshal(fmt.Appendf(nil, format, arguments...), c.Request); err != nil {
		panic(fmt.Sprintf("%s %s: %v", method, format, err))
	}
	return c
}

// GHZCall reads the call in one of ghz's configuration files.
func GHZCall(path string) (Call, error) {
	var config struct {
		Call string
		Data json.RawMessage
	}
	content, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(content, &config)
	}
	if err != nil {
		return Call{}, err
	}
	return NewCall(string(protoreflect.FullName(config.Call).Name()), "%s", config.Data), nil
}

func newMessage(descriptor protoreflect.MessageDescriptor) proto.Message {
	kind, err := protoregistry.GlobalTypes.FindMessageByName(descriptor.FullName())
	if err != nil {
		panic(err)
	}
	return kind.New().Interface()
}

// Path is the method's name on the wire.
func (c Call) Path() string {
	return fmt.Sprintf("/%s/%s", c.Method.Parent().FullName(), c.Method.Name())
}

// Stream is an open call. It gives the next response, and io.EOF after the last.
type Stream func() (proto.Message, error)

func failed(err error) Stream { return func() (proto.Message, error) { return nil, err } }

// GRPC opens the call, and reads nothing.
func (c Call) GRPC(ctx context.Context, conn *grpc.ClientConn) Stream {
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, c.Path())
	if err != nil {
		return failed(err)
	}
	// io.EOF means that the server has already answered, and RecvMsg then says how.
	if err := stream.SendMsg(c.Request); err != nil && !errors.Is(err, io.EOF) {
		return failed(err)
	}
	return func() (proto.Message, error) {
		response := newMessage(c.Method.Output())
		return response, stream.RecvMsg(response)
	}
}

// HTTP opens the call at a URL such as http://127.0.0.1:8080, and returns once the headers have come.
// The server's errors become gRPC statuses again. Read to the end, or cancel the context.
func (c Call) HTTP(ctx context.Context, client *http.Client, url string) Stream {
	verb, path, _ := strings.Cut(routes[string(c.Method.Name())], " ")
	request, err := http.NewRequestWithContext(ctx, verb, url+path, strings.NewReader(protojson.Format(c.Request)))
	if err != nil {
		return failed(err)
	}
	response, err := client.Do(request)
	if err != nil {
		return failed(status.Error(codes.Unavailable, err.Error())) // err may wrap io.EOF
	}
	lines := json.NewDecoder(response.Body)
	return func() (_ proto.Message, err error) {
		defer func() {
			if err != nil {
				response.Body.Close()
			}
		}()
		var line struct{ Result, Error json.RawMessage }
		switch {
		case response.StatusCode != http.StatusOK:
			err = lines.Decode(&line.Error)
		case c.Method.IsStreamingServer():
			err = lines.Decode(&line)
		default:
			err = lines.Decode(&line.Result)
		}
		if err != nil {
			return nil, err
		}
		if line.Error != nil {
			var failure statuspb.Status
			if err := protojson.Unmarshal(line.Error, &failure); err != nil {
				return nil, err
			}
			return nil, status.ErrorProto(&failure)
		}
		message := newMessage(c.Method.Output())
		return message, protojson.Unmarshal(line.Result, message)
	}
}

// Discard reads to the end, and returns nil if the call succeeded.
func (next Stream) Discard() error {
	for {
		if _, err := next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// Answer reads to the end. It returns the responses joined, without their progress reports, so that
// two answers to one request are equal however they were cut into messages.
func (next Stream) Answer() (proto.Message, error) {
	var whole proto.Message
	for {
		message, err := next()
		if errors.Is(err, io.EOF) {
			if !complete(whole) {
				return nil, status.Error(codes.DataLoss, "the stream ended without its last message")
			}
			return whole, nil
		}
		if err != nil {
			return nil, err
		}
		whole = join(whole, message)
	}
}

func join(whole, next proto.Message) proto.Message {
	switch chunk := next.(type) {
	case *pb.SimulateResponse:
		if rows, ok := whole.(*pb.SimulateResponse); ok {
			chunk.Times, chunk.Replicates = append(rows.Times, chunk.Times...), append(rows.Replicates, chunk.Replicates...)
			chunk.Series = extend(rows.Series, chunk.Series)
		}
	case *pb.SweepResponse:
		chunk.Progress = nil
		if rows, ok := whole.(*pb.SweepResponse); ok {
			chunk.Samples = append(rows.Samples, chunk.Samples...)
			chunk.Factors, chunk.Measures = extend(rows.Factors, chunk.Factors), extend(rows.Measures, chunk.Measures)
		}
	}
	return next
}

func extend(columns, more []*pb.Series) []*pb.Series {
	if len(columns) == 0 {
		return more
	}
	for i, column := range more {
		columns[i].Values = append(columns[i].Values, column.Values...)
	}
	return columns
}

func complete(message proto.Message) bool {
	switch last := message.(type) {
	case *pb.SimulateResponse:
		return last.GetSummary() != nil
	case *pb.SweepResponse:
		return last.GetSummary() != nil
	case *pb.FitResponse:
		return last.GetResult() != nil
	case *pb.OptimizeControlResponse:
		return last.GetResult() != nil
	}
	return message != nil
}

// Overloaded reports whether an error is the server's refusal of work that it has no room for.
func Overloaded(err error) bool {
	_, found := detail[*errdetails.RetryInfo](err)
	return found && status.Code(err) == codes.ResourceExhausted
}

// Faults returns what an error's details say is wrong with the request.
func Faults(err error) []*errdetails.BadRequest_FieldViolation {
	details, _ := detail[*errdetails.BadRequest](err)
	return details.GetFieldViolations()
}

func detail[T any](err error) (value T, found bool) {
	for _, candidate := range status.Convert(err).Details() {
		if value, found = candidate.(T); found {
			break
		}
	}
	return value, found
}
