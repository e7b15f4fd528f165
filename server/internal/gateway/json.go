package gateway

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/text"
)

// The proto's field names, with false and zero written out, as the command prints them.
var output = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

type marshaler struct {
	runtime.JSONPb
	maxParts int
}

func newMarshaler(maxParts int) *marshaler {
	return &marshaler{runtime.JSONPb{MarshalOptions: output}, maxParts}
}

// Marshal takes a unary response, or a stream's message inside a map.
func (m *marshaler) Marshal(value any) ([]byte, error) {
	if message, ok := value.(proto.Message); ok {
		return encode(message)
	}
	return m.JSONPb.Marshal(value)
}

func (*marshaler) StreamContentType(any) string { return "application/x-ndjson" }

// encode writes one line, without the spaces that protojson varies from build to build.
func encode(message proto.Message) ([]byte, error) {
	loose, err := output.Marshal(message)
	if err != nil {
		return nil, err
	}
	var line bytes.Buffer
	if err := json.Compact(&line, loose); err != nil {
		return nil, err
	}
	return append(line.Bytes(), '\n'), nil
}

// NewDecoder reads a whole body as one request. An empty body is an empty request.
func (m *marshaler) NewDecoder(body io.Reader) runtime.Decoder {
	return runtime.DecoderFunc(func(target any) error {
		request, ok := target.(proto.Message)
		if !ok {
			return fmt.Errorf("cannot decode a body into %T", target)
		}
		raw, err := io.ReadAll(body)
		if err != nil || len(bytes.TrimSpace(raw)) == 0 {
			return err
		}
		// Windows tools save JSON with a byte-order mark, or as UTF-16.
		source, err := text.Decode(raw)
		if err != nil {
			return fmt.Errorf("the body is not JSON: %w", err)
		}
		if strings.Count(source, "{") > m.maxParts {
			return fmt.Errorf("the body has more than the limit of %d objects", m.maxParts)
		}
		if err := protojson.Unmarshal([]byte(source), request); err != nil {
			cause := strings.TrimSpace(strings.TrimPrefix(err.Error(), "proto:"))
			return errors.New(shorten(fmt.Sprintf("the body is not a JSON %s: %s", request.ProtoReflect().Descriptor().Name(), cause)))
		}
		return nil
	})
}

// shorten bounds a message that may quote a token of any length.
func shorten(message string) string {
	const limit = 500
	if len(message) <= limit {
		return message
	}
	return strings.ToValidUTF8(message[:limit], "") + "..."
}
