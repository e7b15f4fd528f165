package gateway

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/request"
	"github.com/rubeola-project/rubeola/internal/text"
	"github.com/rubeola-project/rubeola/server/internal/wire"
)

// The proto's field names, with false and zero written out, as the command prints them.
var output = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

type marshaler struct {
	runtime.JSONPb
	maxBytes int
}

func newMarshaler(maxBytes int) *marshaler {
	return &marshaler{runtime.JSONPb{MarshalOptions: output}, maxBytes}
}

// Marshal takes a unary response, or a stream's message or error inside a map.
func (m *marshaler) Marshal(value any) ([]byte, error) {
	switch value := value.(type) {
	case proto.Message:
		return encode("", value, "\n")
	case map[string]any:
		if message, ok := value["result"].(proto.Message); ok {
			return encode(`{"result":`, message, "}")
		}
	}
	return m.JSONPb.Marshal(value)
}

func (*marshaler) StreamContentType(any) string { return "application/x-ndjson" }

// encode writes a message between two texts. A chunk of rows is a megabyte, so it fills one buffer, and
// there removes the spaces that protojson varies from build to build.
func encode(before string, message proto.Message, after string) ([]byte, error) {
	const expansion = 3 // a double is 8 bytes packed, and up to 25 here
	loose, err := output.MarshalAppend(append(make([]byte, 0, expansion*proto.Size(message)+512), before...), message)
	if err != nil {
		return nil, err
	}
	line, quoted, escaped := loose[:0], false, false
	for _, c := range loose {
		if c == '"' && !escaped {
			quoted = !quoted
		}
		if escaped = c == '\\' && !escaped; quoted || c != ' ' {
			line = append(line, c)
		}
	}
	return append(line, after...), nil
}

// NewDecoder reads a whole body as one request. An empty body is an empty request.
//
// The generated handlers keep only the text of an error, so it has a line `field: problem` for each
// fault, which withFaults turns back into details.
func (m *marshaler) NewDecoder(body io.Reader) runtime.Decoder {
	return runtime.DecoderFunc(func(target any) error {
		message, ok := target.(proto.Message)
		if !ok {
			return fmt.Errorf("request: cannot be decoded into %T", target)
		}
		raw, err := io.ReadAll(body)
		if err != nil || len(bytes.TrimSpace(raw)) == 0 {
			return err
		}
		// Windows tools save JSON with a byte-order mark, or as UTF-16.
		source, err := text.Decode(raw)
		if err != nil {
			return fmt.Errorf("request: the body is not JSON: %w", err)
		}
		if maxObjects := wire.MaxParts(m.maxBytes); strings.Count(source, "{") > maxObjects {
			return fmt.Errorf("request: the body has more than the limit of %d objects", maxObjects)
		}
		// "0," is two bytes here and eight in a message.
		if maxValues := max(m.maxBytes/8, 10_000); strings.Count(source, ",") > maxValues {
			return fmt.Errorf("request: the body has more than the limit of %d values", maxValues)
		}
		if err := protojson.Unmarshal([]byte(source), message); err != nil {
			return explain(source, message, err)
		}
		return nil
	})
}

// explain improves on protojson, which stops at the first fault and gives neither its path nor the
// nearest valid name. The reader of request files does all that, at a cost that suits only small bodies.
func explain(source string, message proto.Message, cause error) error {
	const maxBytes, maxFaults = 64 << 10, 20
	if len(source) <= maxBytes && json.Valid([]byte(source)) {
		document, err := request.Read("body", strings.NewReader(source))
		if err == nil {
			err = document.Decode(message.ProtoReflect().New().Interface())
		}
		if faults, ok := errors.AsType[request.Faults](err); ok {
			var lines []string
			for _, fault := range faults[:min(len(faults), maxFaults)] {
				lines = append(lines, shorten(cmp.Or(fault.Field, "request")+": "+fault.Problem))
			}
			return errors.New(strings.Join(lines, "\n"))
		}
	}
	return errors.New(shorten(fmt.Sprintf("request: the body is not a JSON %s: %s",
		message.ProtoReflect().Descriptor().Name(), strings.TrimSpace(strings.TrimPrefix(cause.Error(), "proto:")))))
}

// withFaults gives an INVALID_ARGUMENT from the decoder the details that every other one has.
func withFaults(err error) error {
	plain := status.Convert(err)
	if plain.Code() != codes.InvalidArgument || len(plain.Details()) > 0 {
		return err
	}
	var details errdetails.BadRequest
	for line := range strings.SplitSeq(plain.Message(), "\n") {
		field, problem, _ := strings.Cut(line, ": ")
		if problem == "" || strings.Contains(field, " ") {
			field, problem = "request", line
		}
		details.FieldViolations = append(details.FieldViolations, &errdetails.BadRequest_FieldViolation{Field: field, Description: problem})
	}
	if detailed, failure := plain.WithDetails(&details); failure == nil {
		return detailed.Err()
	}
	return err
}

// shorten bounds a message that may quote a token of any length.
func shorten(message string) string {
	const limit = 500
	if len(message) <= limit {
		return message
	}
	return strings.ToValidUTF8(message[:limit], "") + "..."
}
