package server

import (
	"context"
	"flag"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// fuzzSeeds are valid calls that between them use most of the API.
func fuzzSeeds() []harness.Call {
	const times = `"times": {"stop": 6, "step": 1}`
	calls := harness.Small()
	for _, model := range []string{
		`{"logistic_seir": {}, "start_endemic": true}`,
		`{"seasonal_seir": {}, "schedules": [{"parameter": "vaccine_coverage", "times": [1, 3], "values": [0.5, 0.9], "period": 12}]}`,
		`{"contact_network": {"max_degree": 3}, "overrides": {"recovery_rate[2]": 2}, "importations": [{"name": "visit", "target": "I", "count": 1, "every": 2}]}`,
		`{"two_dose": {}}`,
		`{"age_structured": {"band_ages": [0, 1, 5], "doses": [{"age": 1, "coverage": 0.8}]}}`,
		`{"waning_immunity": {}, "campaigns": [{"name": "round", "source": "S", "target": "V1", "fraction": 0.1, "time": 2, "every": 12}]}`,
		harness.SIR("t < 2 ? 1 : delay(N, 1) / N", 0),
		`{"custom": {"compartments": ["S", "I"], "groups": ["young", "old"], "parameters": {"beta": 0.02, "gamma": 1}, "period": 1,
			"group_parameters": {"v": {"values": [1, 2]}}, "matrices": {"C": {"rows": [{"values": [2, 1]}, {"values": [1, 1]}]}},
			"flows": [{"source": "S", "target": "I", "rate": "beta * (2 + cos(2 * pi * t)) * S * dot(C, I)", "name": "cases", "infection": true},
				{"source": "I", "target": "S", "rate": "gamma * v * I"}]}, "initial_state": {"S": 100, "I[old]": 2}}`,
	} {
		calls = append(calls,
			harness.NewCall("DescribeModel", `{"model": %s}`, model),
			harness.NewCall("Simulate", `{"model": %s, %s, "outputs": ["I", "cases", "effective_r"]}`, model, times),
			harness.NewCall("Simulate", `{"model": %s, %s, "stochastic": {"replicates": 3}}`, model, times),
			harness.NewCall("ComputeR0", `{"model": %s}`, model),
			harness.NewCall("FindEquilibria", `{"model": %s}`, model),
			harness.NewCall("Sweep", `{"model": %s, %s, "design": "DESIGN_SOBOL", "samples": 8, "prcc": true, "sobol_indices": true,
				"factors": [{"name": "initial.I", "lower": 1, "upper": 2}],
				"measures": [{"kind": "MEASURE_KIND_R0"}, {"kind": "MEASURE_KIND_VALUE", "output": "cases"}]}`, model, times),
			harness.NewCall("Fit", `{"model": %s, "starts": 2, "profile": true, "forecast": 2, "hold_out": 1,
				"estimate": [{"name": "initial.I", "upper": 100}, {"name": "reporting_fraction"}],
				"observations": [{"output": "cases", "times": [1, 2, 3, 5, 6], "values": [3, 5, "NaN", 8, 4], "noise": "NOISE_NEGATIVE_BINOMIAL"}]}`, model))
	}
	for _, method := range []string{"GetJob", "WatchJob", "ReadJobResult", "CancelJob", "DeleteJob"} {
		calls = append(calls, harness.NewCall(method, `{"id": "none"}`))
	}
	return append(calls,
		harness.NewCall("ListJobs", `{"page_size": 2}`),
		harness.NewCall("SubmitJobs", `{"jobs": [{"fit": %s}, {"control": %s}, {"sweep": %s}, {"ensemble": {"model": %s, %s, "stochastic": {}}}]}`,
			protojson.Format(harness.Fit(2, 0).Request), protojson.Format(harness.Control(1, 1).Request),
			protojson.Format(harness.Sweep(8, 0).Request), harness.SIR("1", 0), times),
		harness.NewCall("FindThresholds", `{"model": {"logistic_seir": {}}, "parameters": ["vaccination_rate"], "upper": 0.8, "points": 5}`),
		harness.NewCall("OptimizeControl", `{"model": {"contact_network": {"max_degree": 2}}, %s, "starts": 1, "adjoints": true,
			"burden": [{"output": "cases"}], "terminal": [{"output": "I"}], "caps": [{"output": "I", "limit": 40}], "cost_budget": 5,
			"controls": [{"parameter": "contact_reduction", "weight": 1, "per_group": true, "budget": 1, "decision_interval": 2}]}`, times))
}

// fuzzTarget is the real service with small limits and a short deadline.
type fuzzTarget struct {
	*Server
	conn *grpc.ClientConn
	logs harness.Log
}

func newFuzzTarget(tb testing.TB) *fuzzTarget {
	f := new(fuzzTarget)
	f.Server = must(New(Config{
		Env: engine.Env{Workers: 2, Cache: engine.NewCache(8 << 20), Limits: engine.Limits{
			States: 200, Operations: 50_000, ExpressionLength: 500, ExpressionDepth: 30,
			Steps: 20_000, Rows: 2000, Values: 100_000, Samples: 200, Starts: 40,
		}},
		Database: filepath.Join(tb.TempDir(), "jobs.db"), JobWorkers: -1,
		CallTimeout: 100 * time.Millisecond,
		Logger:      slog.New(slog.NewTextHandler(&f.logs, &slog.HandlerOptions{Level: slog.LevelError})),
	}))
	f.conn = must(grpc.NewClient("passthrough:///in-process", grpc.WithContextDialer(f.Dial),
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32))))
	tb.Cleanup(func() {
		f.conn.Close()
		f.Close()
	})
	return f
}

// check requires a sound answer or a proper refusal, and that the server's deadline be obeyed.
func (f *fuzzTarget) check(t *testing.T, call harness.Call) codes.Code {
	patience := harness.Patience
	if flag.Lookup("test.fuzz").Value.String() != "" {
		patience = 8 * time.Second // at ten, the fuzzer ends its worker without a report
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	logged := len(f.logs.String())
	answer, err := call.GRPC(ctx, f.conn).Answer()
	var problem string
	switch code := status.Code(err); {
	case code == codes.DeadlineExceeded && !strings.Contains(err.Error(), "--call-timeout"):
		problem = "the call went on past its deadline"
		_ = pprof.Lookup("goroutine").WriteTo(&f.logs, 1)
	case code == codes.OK:
		problem = flaw(answer)
	case code == codes.InvalidArgument:
		if len(harness.Faults(err)) == 0 {
			problem = "the refusal names no field"
		}
	case call.Method.Parent().Name() == "JobService" && (code == codes.NotFound || code == codes.AlreadyExists):
	case code != codes.FailedPrecondition && code != codes.DeadlineExceeded:
		problem = "unexpected status"
	}
	if problem != "" {
		t.Errorf("%s: %v\n%s %s\n%s", problem, err, call.Path(), must(protojson.Marshal(call.Request)), f.logs.String()[logged:])
	}
	return status.Code(err)
}

// flaw says what is wrong with an answer that no request could excuse.
func flaw(answer proto.Message) string {
	switch a := answer.(type) {
	case *pb.SimulateResponse:
		for _, column := range a.GetSeries() {
			if len(column.GetValues()) != len(a.GetTimes()) {
				return "a column's length differs from the times'"
			}
		}
		if int(a.GetSummary().GetRows()) != len(a.GetTimes()) {
			return "the summary miscounts the rows"
		}
	case *pb.ComputeR0Response:
		if !(a.GetR0() >= 0) || math.IsInf(a.GetR0(), 0) {
			return "R0 is negative or not finite"
		}
	case *pb.FitResponse:
		for _, estimate := range a.GetResult().GetEstimates() {
			if math.IsNaN(estimate.GetValue()) {
				return "an estimate is NaN"
			}
		}
	case *pb.OptimizeControlResponse:
		if math.IsNaN(a.GetResult().GetObjective()) {
			return "the objective is NaN"
		}
	}
	return ""
}

// FuzzEditedRequests changes whole fields of valid requests, and so gets past validation far more often
// than changed bytes do.
func FuzzEditedRequests(f *testing.F) {
	target, seeds := newFuzzTarget(f), fuzzSeeds()
	for i := range seeds {
		f.Add(uint8(i), []byte{})
	}
	f.Fuzz(func(t *testing.T, seed uint8, script []byte) {
		target.check(t, edited(pick(seeds, int(seed)), script))
	})
}

// FuzzRequestBytes sends any bytes to any RPC.
func FuzzRequestBytes(f *testing.F) {
	target, seeds := newFuzzTarget(f), fuzzSeeds()
	for i, call := range seeds {
		f.Add(uint8(i), must(proto.MarshalOptions{Deterministic: true}.Marshal(call.Request)))
	}
	f.Fuzz(func(t *testing.T, seed uint8, data []byte) {
		raw := new(emptypb.Empty)
		raw.ProtoReflect().SetUnknown(data)
		target.check(t, harness.Call{Method: pick(seeds, int(seed)).Method, Request: raw})
	})
}

func TestFuzzSeedsReachEveryRPC(t *testing.T) {
	for service, info := range newFuzzTarget(t).local.GetServiceInfo() {
		for _, method := range info.Methods {
			seeded := slices.ContainsFunc(fuzzSeeds(), func(call harness.Call) bool { return string(call.Method.Name()) == method.Name })
			if strings.HasPrefix(service, "rubeola.") && !seeded {
				t.Errorf("%s has no seed", method.Name)
			}
		}
	}
}

var editRounds = flag.Int("edit-rounds", 5, "how many random edits of each seed to try")

// Without coverage to guide it, this tries many more requests a second than the fuzzer does.
func TestRandomlyEditedRequestsGetAnAnswerOrARefusal(t *testing.T) {
	target, seeds := newFuzzTarget(t), fuzzSeeds()
	random := rand.NewChaCha8([32]byte{})
	counts := map[codes.Code]int{}
	for i := range *editRounds * len(seeds) {
		script := make([]byte, 4+4*(i/len(seeds)%4))
		must(random.Read(script))
		counts[target.check(t, edited(pick(seeds, i), script))]++
	}
	t.Log(counts)
	if counts[codes.OK] == 0 || counts[codes.InvalidArgument] == 0 {
		t.Errorf("the edits should give both valid and faulty requests: %v", counts)
	}
}
