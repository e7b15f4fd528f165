package request_test

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/rubeola-project/rubeola/internal/request"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func read(t *testing.T, content string) *request.Document {
	t.Helper()
	document, err := request.Read("f.yaml", strings.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return document
}

func decode(content string, assignments ...string) (*pb.FitRequest, error) {
	document, err := request.Read("f.yaml", strings.NewReader(content))
	if err != nil {
		return nil, err
	}
	fit := &pb.FitRequest{}
	for _, assignment := range assignments {
		if err := document.Set(fit.ProtoReflect().Descriptor(), "--set", assignment); err != nil {
			return nil, err
		}
	}
	return fit, document.Decode(fit)
}

// expect compares with what protobuf's own JSON reader makes of want.
func expect(t *testing.T, label string, got *pb.FitRequest, err error, want string) {
	t.Helper()
	reference := &pb.FitRequest{}
	if err := protojson.Unmarshal([]byte(want), reference); err != nil {
		t.Fatal(err)
	}
	if err != nil || !proto.Equal(got, reference) {
		t.Errorf("%s:\n got %v, %v\nwant %v", label, got, err, reference)
	}
}

const (
	sampleYAML = `# β is per month
model:
  seasonal_seir:
    transmission_rate: 1e-9
    vaccine_coverage: 0
observations:
  - output: cases
    times: [1, 2, 3]
    values: [450_000, NA, 010.5]
    noise: log_normal
starts: 1e3
profile: yes
`
	sampleJSON = `{"model": {"seasonalSeir": {"transmissionRate": 1e-9, "vaccine_coverage": 0}}, "starts": 1000, "profile": true,
		"observations": [{"output": "cases", "times": [1, 2, 3], "values": [450000, "NaN", 10.5], "noise": "NOISE_LOG_NORMAL"}]}`
)

func TestEverySavingOfARequestReadsAlike(t *testing.T) {
	for _, content := range []string{sampleYAML, sampleJSON} {
		windows := strings.ReplaceAll(content, "\n", "\r\n")
		wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
		for label, saved := range map[string]string{"plain": content, "BOM": "\ufeff" + content, "CRLF": windows, "UTF-16": wide} {
			got, err := decode(saved)
			expect(t, label, got, err, sampleJSON)
		}
	}
}

func TestShortForms(t *testing.T) {
	for written, want := range map[string]string{
		"model:\n  two_dose:\n":                                     `{"model": {"two_dose": {}}}`,
		"model: {age_structured: {contacts: [[2, 1], [3, 4]]}}":     `{"model": {"age_structured": {"contacts": {"rows": [{"values": [2, 1]}, {"values": [3, 4]}]}}}}`,
		"model: {custom: {groups: [no, 1.0, null_, N]}}":            `{"model": {"custom": {"groups": ["no", "1.0", "null_", "N"]}}}`,
		"observations: [{noise: Negative-Binomial}]":                `{"observations": [{"noise": "NOISE_NEGATIVE_BINOMIAL"}]}`,
		"estimate: [&a {name: x, lower: 1}, {<<: *a, name: y}]":     `{"estimate": [{"name": "x", "lower": 1}, {"name": "y", "lower": 1}]}`,
		`{"confidence": null, "estimate": [{"name": "a\/\u03b2"}]}`: `{"estimate": [{"name": "a/β"}]}`,
	} {
		got, err := decode(written)
		expect(t, written, got, err, want)
	}
}

func TestFaultsNameTheLineTheFieldAndTheRemedy(t *testing.T) {
	for written, want := range map[string]string{
		"\nstrats: 3":                                        "f.yaml:2: strats: unknown field; did you mean starts?",
		"seed: 1\nseed: 2":                                   "f.yaml:2: seed: is given twice",
		"noise: poisson":                                     "belongs under observations",
		"observations: [{noise: poison}]":                    "observations[0].noise: unknown choice \"poison\"; did you mean poisson?",
		"observations: [{values: [450,000]}]":                "without thousands separators",
		"observations: [{times: [1, ~]}]":                    "observations[0].times[1]: has no value",
		"model: {seasonal_seir: {vaccine_coverage: 82%}}":    "such as 0.82 for 82%",
		"model: {two_dose: {}, custom: {}}":                  "cannot be given with two_dose",
		"confidence:":                                        "confidence: has no value",
		"starts: -1\nseed: 1.5":                              "not \"-1\"\nf.yaml:2: seed: must be a whole number",
		"model:\n\tcustom: {}":                               "indent with spaces",
		"{\"seed\": 1,\n\"starts\" 2}":                       "f.yaml:2: not valid JSON",
		"seed: 1\n---\nseed: 2":                              "a second document",
		"estimate: &a [*a]":                                  "f.yaml",
		"model:\n  two_dose:\u00a0{}\n  start_endemic: true": "f.yaml:2: replace the no-break spaces",
		"model:\n\u00a0\u00a0two_dose: {}":                   "replace the no-break spaces",
		"```yaml\nseed: 1\n```":                              "belong to Markdown",
		"# nothing":                                          "is empty",
		"- 1":                                                "must hold fields",
		"seed: 1 # caf\xe9":                                  "save it as UTF-8",
	} {
		_, err := decode(written)
		if !errors.As(err, new(request.Faults)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v; want %q", written, err, want)
		}
	}
}

func TestSet(t *testing.T) {
	const two = "estimate: [{name: a}, {name: b}]"
	for _, c := range []struct{ written, assignment, want string }{
		{two, "estimate[*].upper=2", `{"estimate": [{"name": "a", "upper": 2}, {"name": "b", "upper": 2}]}`},
		{two, "estimate[0]=null", `{"estimate": [{"name": "b"}]}`},
		{two, "estimate[2].name=I[7]", `{"estimate": [{"name": "a"}, {"name": "b"}, {"name": "I[7]"}]}`},
		{"model: {two_dose: {births: 1}}", "model.custom={period: 2}", `{"model": {"custom": {"period": 2}}}`},
		{"startTime: 1", "start_time=2", `{"start_time": 2}`},
		{"seed: 0", "model.overrides.catch_up.doses=5", `{"model": {"overrides": {"catch_up.doses": 5}}}`},
		{"model: {two_dose: }", "births=3", `{"model": {"two_dose": {"births": 3}}}`},
		{"model: {contact_network: }", "waning_rate[2]=3", `{"model": {"contact_network": {}, "overrides": {"waning_rate[2]": 3}}}`},
		{"model: {two_dose: , overrides: {births: 1}}", "births=3", `{"model": {"two_dose": {}, "overrides": {"births": 3}}}`},
		{"model: {custom: {parameters: {beta: 1}}}", "beta=3", `{"model": {"custom": {"parameters": {"beta": 3}}}}`},
	} {
		got, err := decode(c.written, c.assignment)
		expect(t, c.assignment, got, err, c.want)
	}
	for assignment, want := range map[string]string{
		"seed": "is not PATH=VALUE", "sead=1": "did you mean seed?", "birth=1": "did you mean births?", "seed=x": "--set: seed: must be a whole number",
		"estimate[5].name=c": "has 2 items", "estimate.name=c": "choose an item", "seed.x=1": "has no part",
	} {
		if _, err := decode("model: {two_dose: }\n"+two, assignment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v; want %q", assignment, err, want)
		}
	}
}

func TestSetModelReplacesAModelAndKeepsAScenario(t *testing.T) {
	const saved = "model: {two_dose: {births: 1}, schedules: [{parameter: a}]}"
	for own, want := range map[string]string{
		"model: {custom: {}, start_endemic: true}": `{"model": {"two_dose": {"births": 1}, "schedules": [{"parameter": "a"}]}}`,
		"model: {schedules: [{parameter: b}]}":     `{"model": {"two_dose": {"births": 1}, "schedules": [{"parameter": "a"}, {"parameter": "b"}]}}`,
	} {
		document, got := read(t, own), &pb.FitRequest{}
		document.SetModel(read(t, saved))
		expect(t, own, got, document.Decode(got), want)
	}
}

func TestLocateFindsAFieldOrWhatEnclosesIt(t *testing.T) {
	document := read(t, sampleYAML)
	for path, want := range map[string]int{"model.seasonal_seir.vaccine_coverage": 5, "observations[0].values[1]": 9, "observations[0].interval": 7, "seed": 0} {
		if got := document.Locate(path); got.Line != want {
			t.Errorf("%s is at %v; want line %d", path, got, want)
		}
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	awkward := []string{"null", "no", "", "a: b", "I[7]", "# x", "1e3", `"\`, "{,}", "two\nlines", "<<"}
	original := &pb.FitRequest{
		Model:        &pb.Model{Kind: &pb.Model_Custom{Custom: &pb.CustomModel{Groups: awkward, Parameters: map[string]float64{"<<": 1.0 / 3, "y": 1e-300}}}},
		Observations: []*pb.Observations{{Values: []float64{math.NaN(), math.Inf(-1)}, Dispersion: new(0.0), Noise: pb.Noise_NOISE_POISSON}},
	}
	for _, encode := range []func(proto.Message) ([]byte, error){request.YAML, request.JSON} {
		written, err := encode(original)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(string(written)); err != nil || !proto.Equal(got, original) {
			t.Errorf("%s\nread back as %v, %v", written, got, err)
		}
	}
	if written, _ := request.JSON(original); !json.Valid(written) || !strings.Contains(string(written), `"profile": false`) {
		t.Errorf("not JSON with false written out:\n%s", written)
	}
}

func TestEveryFieldOfTheModelServiceHasATypeThatCanBeRead(t *testing.T) {
	seen := map[protoreflect.FullName]bool{}
	var visit func(protoreflect.MessageDescriptor)
	visit = func(message protoreflect.MessageDescriptor) {
		if seen[message.FullName()] {
			return
		}
		seen[message.FullName()] = true
		for i := range message.Fields().Len() {
			switch field := message.Fields().Get(i); field.Kind() {
			case protoreflect.MessageKind:
				visit(field.Message())
			case protoreflect.StringKind, protoreflect.DoubleKind, protoreflect.Uint32Kind, protoreflect.BoolKind, protoreflect.EnumKind:
			default:
				t.Errorf("scalarValue cannot read %s, a %v", field.FullName(), field.Kind())
			}
		}
	}
	service, err := protoregistry.GlobalFiles.FindDescriptorByName("rubeola.v1.ModelService")
	if err != nil {
		t.Fatal(err)
	}
	methods := service.(protoreflect.ServiceDescriptor).Methods()
	for i := range methods.Len() {
		visit(methods.Get(i).Input())
	}
}

// FuzzRead checks that any file and assignment give faults, or a request that survives being saved.
func FuzzRead(f *testing.F) {
	f.Add(sampleYAML, "observations[*].noise=poisson")
	f.Add(sampleJSON, "births=3")
	f.Add("model: {custom: {matrices: {C: &m [[1]], D: *m}, parameters: {b: 1}}}", "model.custom.matrices.C[0][0]=2")
	f.Fuzz(func(t *testing.T, content, assignment string) {
		got, err := decode(content, assignment)
		if err != nil {
			if !errors.As(err, new(request.Faults)) {
				t.Fatalf("an error without a place: %v", err)
			}
			return
		}
		saved, err := request.YAML(got)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := decode(string(saved)); err != nil || !proto.Equal(again, got) {
			t.Fatalf("%v was saved as\n%s\nand read back as %v, %v", got, saved, again, err)
		}
	})
}
