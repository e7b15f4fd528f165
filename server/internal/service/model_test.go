package service

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/model"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func describeJSON(t *testing.T, text string) (*pb.ModelDescription, error) {
	t.Helper()
	m := &pb.Model{}
	if err := protojson.Unmarshal([]byte(text), m); err != nil {
		t.Fatal(err)
	}
	response, err := New(engine.Env{}).DescribeModel(t.Context(), &pb.DescribeModelRequest{Model: m})
	return response.GetDescription(), err
}

// TestTypedFieldsMatchTheCatalog keeps each message, its comments and its model's parameters in step.
func TestTypedFieldsMatchTheCatalog(t *testing.T) {
	source, err := os.ReadFile("../../../proto/rubeola/v1/builtin.proto")
	if err != nil {
		t.Fatal(err)
	}
	for _, spec := range catalog.All() {
		message := (&pb.Model{}).ProtoReflect().Descriptor().Fields().ByName(protoreflect.Name(spec.Name)).Message()
		_, text, _ := strings.Cut(strings.ReplaceAll(string(source), "\n  // ", " "), "message "+string(message.Name())+" {")
		parameters := slices.DeleteFunc(spec.Parameters, func(p model.Parameter) bool { return p.Internal })
		doubles := 0
		for i := range message.Fields().Len() {
			field := message.Fields().Get(i)
			if field.Kind() != protoreflect.DoubleKind || field.IsList() {
				continue
			}
			name := string(field.Name())
			described, err := describeJSON(t, fmt.Sprintf(`{%q: {%q: 1}}`, spec.Name, name))
			if err != nil || !slices.ContainsFunc(described.GetParameters(), func(p *pb.ParameterDescription) bool { return p.GetName() == name && p.GetValue() == 1 }) {
				t.Errorf("%s.%s does not set its parameter: %v", spec.Name, name, err)
			}
			if name != "power_law_exponent" { // not in the default model
				doubles++
			}
		}
		if doubles != len(parameters) {
			t.Errorf("%s has %d fields for %d parameters", spec.Name, doubles, len(parameters))
		}
		for _, p := range parameters {
			match := regexp.MustCompile(`Default (\d(?:[\d.e-]*\d)?).*\n  optional double ` + p.Name + ` `).FindStringSubmatch(text)
			if match == nil {
				t.Errorf("%s.%s states no default", spec.Name, p.Name)
			} else if stated, _ := strconv.ParseFloat(match[1], 64); stated != p.Value {
				t.Errorf("%s.%s states the default %s, but it is %g", spec.Name, p.Name, match[1], p.Value)
			}
		}
	}
}

func TestDescribeGivesEquationsAndTheStart(t *testing.T) {
	described, err := describeJSON(t, `{"seasonal_seir": {"vaccine_coverage": 0}, "overrides": {"initial.E": 5}}`)
	if err != nil {
		t.Fatal(err)
	}
	if want := "E' = β * S * I - σ * E - μ * E"; !slices.Contains(described.GetEquations(), want) {
		t.Errorf("no %q among %q", want, described.GetEquations())
	}
	if start := described.GetInitialState(); start["E"] != 5 || start["I"] != 1754 || described.GetParameters()[1].GetValue() != 0 {
		t.Errorf("%v", described)
	}
}

func TestFaultsBecomeFieldViolations(t *testing.T) {
	fields := func(text string) (fields []string) {
		_, err := describeJSON(t, text)
		refusal := status.Convert(err)
		if refusal.Code() != codes.InvalidArgument || len(refusal.Message()) > 4000 {
			t.Fatalf("%v", err)
		}
		for _, violation := range refusal.Details()[0].(*errdetails.BadRequest).GetFieldViolations() {
			fields = append(fields, violation.GetField())
		}
		return fields
	}
	got := fields(`{"two_dose": {"dose_interval": -1, "dose1_coverage": "NaN"}, "initial_state": {"Q": 1}}`)
	if want := []string{"model.two_dose.dose_interval", "model.two_dose.dose1_coverage", `model.initial_state["Q"]`}; !slices.Equal(got, want) {
		t.Errorf("faults in %q, want %q", got, want)
	}
	flow := `{"source": "S", "rate": "` + strings.Repeat("oops + ", 200) + `1"},`
	if got := fields(`{"custom": {"compartments": ["S"], "flows": [` + strings.Repeat(flow, 500) + `{}]}}`); got[0] != "model.custom.flows[0].rate" {
		t.Errorf("faults in %q", got)
	}
}
