package wire

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func encode(t *testing.T, message proto.Message) []byte {
	t.Helper()
	data, err := proto.Marshal(message)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func custom(model *pb.CustomModel) *pb.SimulateRequest {
	return &pb.SimulateRequest{Model: &pb.Model{Kind: &pb.Model_Custom{Custom: model}}}
}

func TestDecodeKeepsEveryKindOfField(t *testing.T) {
	want := custom(&pb.CustomModel{
		Compartments: []string{"S"}, Parameters: map[string]float64{"b": 2}, TimeUnit: pb.TimeUnit_TIME_UNIT_DAY,
		Flows: []*pb.Flow{{Infection: true}}, GroupParameters: map[string]*pb.Vector{"v": {Values: make([]float64, 1000)}},
	})
	var got pb.SimulateRequest
	if err := Decode(encode(t, want), &got, 20); err != nil || !proto.Equal(&got, want) {
		t.Errorf("got %v, %v", &got, err)
	}
}

func TestDecodeRefuses(t *testing.T) {
	newer := &pb.Flow{}
	newer.ProtoReflect().SetUnknown(protowire.AppendVarint(protowire.AppendTag(nil, 99, protowire.VarintType), 1))
	for want, data := range map[string][]byte{
		"model.custom.flows: has a field number 99": encode(t, custom(&pb.CustomModel{Flows: []*pb.Flow{newer}})),
		"more than the limit of 20":                 encode(t, custom(&pb.CustomModel{Flows: make([]*pb.Flow, 30)})),
		"request: has a field number 1":             {0x08, 0x01},
		"is not a valid rubeola.v1.SimulateRequest": {0x0a, 0x7f},
		"cannot be decoded":                         {0x1a, 0x01, 0xff},
	} {
		err := Decode(data, new(pb.SimulateRequest), 20)
		if status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
