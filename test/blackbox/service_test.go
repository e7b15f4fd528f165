//go:build unix

package blackbox

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

func TestEveryRPCAnswersAlikeOnBothPorts(t *testing.T) {
	s := serve(t)
	defer s.watchGoroutines()()
	calls := harness.Small()
	if len(calls) != harness.Methods.Len() {
		t.Errorf("%d calls for %d RPCs", len(calls), harness.Methods.Len())
	}
	for _, call := range calls {
		if direct, web := s.answer(s.grpc, call), s.answer(s.http, call); !proto.Equal(direct, web) {
			t.Errorf("%s: gRPC gave\n%v\nand HTTP\n%v", call.Method.Name(), direct, web)
		}
	}
	if r0 := s.answer(s.http, smallCall).(*pb.ComputeR0Response).GetR0(); math.Abs(r0-10) > 1e-6 {
		t.Errorf("R0 is %v, want 10", r0)
	}
	if code, body := s.get("/v1/models/two_dose"); code != 200 || !strings.Contains(body, `"name":"dose1_coverage"`) {
		t.Errorf("got %d %.200s", code, body)
	}
}

func TestFaultsNameTheirFieldOnBothPorts(t *testing.T) {
	s := serve(t)
	call := harness.NewCall("Simulate", `{"model": {"seasonal_seir": {"vaccine_coverage": 82}}, "times": {"stop": 1, "step": 1}}`)
	for name, open := range s.ports() {
		err := open(patient(t), call).Discard()
		expect(t, name, err, codes.InvalidArgument, "")
		if faults := harness.Faults(err); len(faults) != 1 || faults[0].GetField() != "model.seasonal_seir.vaccine_coverage" {
			t.Errorf("%s: got %v", name, faults)
		}
	}
}

func TestMetricsCountAndTimeCalls(t *testing.T) {
	s := serve(t)
	s.answer(s.grpc, smallCall)
	s.answer(s.http, smallCall)
	const method = `method="rubeola.v1.ModelService/ComputeR0"`
	s.await(`rubeola_calls_total{code="OK",`+method+`}`, 2)
	metrics := s.await(`rubeola_compute_seconds_count{`+method+`}`, 2)
	seconds := func(kind string) float64 { return metrics["rubeola_"+kind+"_seconds_sum{"+method+"}"] }
	if seconds("compute") <= 0 || seconds("queue") <= 0 || seconds("call") <= 0 {
		t.Errorf("%v s queued and %v s computing, of %v s", seconds("queue"), seconds("compute"), seconds("call"))
	}
}

func TestEnvironmentConfiguresAndJSONLogsGiveTheAddresses(t *testing.T) {
	command := harness.Serve(binary)
	command.Env = append(command.Env, "RUBEOLA_LOG_FORMAT=json", "RUBEOLA_WORKERS=7")
	s := must(harness.Start(command))
	defer s.Kill()
	s.Stdin.Close()
	if err := s.Wait(); err != nil {
		t.Errorf("after its input closed: %v", err)
	}
	var first struct {
		Address string `json:"grpc_address"`
		Workers int
	}
	if err := json.NewDecoder(strings.NewReader(s.Logs())).Decode(&first); err != nil || first.Address != s.GRPC || first.Workers != 7 {
		t.Errorf("got %v from %s", err, s.Logs())
	}
}

func TestVersion(t *testing.T) {
	if output, err := harness.Command(binary, "version").Output(); err != nil || !strings.Contains(string(output), "rubeola") {
		t.Errorf("got %q, %v", output, err)
	}
}

func TestBusyPortIsNamed(t *testing.T) {
	s := serve(t)
	output, err := harness.Serve(binary, "--http-address", s.HTTP).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "--http-address") {
		t.Errorf("got %q, %v", output, err)
	}
}
