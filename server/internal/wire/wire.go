// Package wire decodes requests strictly. It reads the encoded bytes first, to refuse a field that this
// release does not know, whose silent loss would change the answer, and a small message that would
// decode into a huge one. It also tells when a large response has left the server.
package wire

import (
	"fmt"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// MaxParts is how many nested messages and strings a request may hold under the given limit on its size.
// An empty message is two bytes on the wire and a hundred or more in memory.
func MaxParts(maxBytes int) int { return max(maxBytes/64, 10_000) }

// Request is a target for RecvMsg that asks Codec for strict decoding. A fault is left in Err, as an
// INVALID_ARGUMENT status, because gRPC would report a codec's own error as INTERNAL.
type Request struct {
	Message  proto.Message
	MaxParts int
	Err      error
}

// Codec returns the protobuf codec, extended to decode into a *Request and to encode a *Response.
func Codec() encoding.CodecV2 { return codec{encoding.GetCodecV2(protocodec.Name)} }

type codec struct{ encoding.CodecV2 }

func (c codec) Unmarshal(data mem.BufferSlice, target any) error {
	request, ok := target.(*Request)
	if !ok {
		return c.CodecV2.Unmarshal(data, target)
	}
	buffer := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer buffer.Free()
	request.Err = Decode(buffer.ReadOnlyData(), request.Message, request.MaxParts)
	return nil
}

// Decode fills the message, or returns an INVALID_ARGUMENT status.
func Decode(data []byte, message proto.Message, maxParts int) error {
	s := scanner{maxParts: maxParts}
	if f := s.scan(data, message.ProtoReflect().Descriptor(), 0); f != nil {
		return Invalid(f.field, f.problem)
	}
	if err := proto.Unmarshal(data, message); err != nil {
		return Invalid("", "cannot be decoded: "+err.Error())
	}
	return nil
}

// Invalid returns an INVALID_ARGUMENT status about a field, or about the whole request if field is empty.
func Invalid(field, problem string) error {
	if field == "" {
		field = "request"
	}
	plain := status.New(codes.InvalidArgument, field+": "+problem)
	detailed, err := plain.WithDetails(&errdetails.BadRequest{
		FieldViolations: []*errdetails.BadRequest_FieldViolation{{Field: field, Description: problem}},
	})
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}

type fault struct{ field, problem string }

type scanner struct{ parts, maxParts int }

const maxDepth = 100

func (s *scanner) scan(data []byte, message protoreflect.MessageDescriptor, depth int) *fault {
	fields := message.Fields()
	for len(data) > 0 {
		number, kind, length := protowire.ConsumeField(data)
		if length < 0 || depth > maxDepth {
			return &fault{problem: fmt.Sprintf("is not a valid %s message", message.FullName())}
		}
		encoded := data[:length]
		data = data[length:]
		field := fields.ByNumber(number)
		if field == nil || !fits(field, kind) {
			return &fault{problem: fmt.Sprintf(
				"has a field number %d that this server's %s does not; the client may be newer than the server",
				number, message.FullName())}
		}
		if field.Message() == nil && field.Kind() != protoreflect.StringKind {
			continue
		}
		if s.parts++; s.parts > s.maxParts {
			return &fault{string(field.Name()), fmt.Sprintf("the request has more than the limit of %d messages and strings", s.maxParts)}
		}
		if field.Message() == nil {
			continue
		}
		_, _, tagLength := protowire.ConsumeTag(encoded)
		body, _ := protowire.ConsumeBytes(encoded[tagLength:])
		if f := s.scan(body, field.Message(), depth+1); f != nil {
			if f.field != "" {
				f.field = "." + f.field
			}
			f.field = string(field.Name()) + f.field
			return f
		}
	}
	return nil
}

// fits reports whether a field can be encoded with the wire type. Protobuf drops one that cannot.
func fits(field protoreflect.FieldDescriptor, kind protowire.Type) bool {
	if kind == protowire.BytesType && field.IsList() {
		return true
	}
	switch field.Kind() {
	case protoreflect.MessageKind, protoreflect.StringKind, protoreflect.BytesKind:
		return kind == protowire.BytesType
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return kind == protowire.Fixed64Type
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return kind == protowire.Fixed32Type
	default:
		return kind == protowire.VarintType
	}
}
