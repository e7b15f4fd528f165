package cli

import (
	"context"
	"encoding/json"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server"
)

// outcome is what a command line printed, and its exit status.
type outcome struct {
	stdout, stderr string
	status         int
}

func run(t *testing.T, arguments ...string) outcome {
	t.Helper()
	return runWith(t.Context(), "", arguments...)
}

func runWith(ctx context.Context, stdin string, arguments ...string) outcome {
	var stdout, stderr strings.Builder
	status := Run(ctx, arguments, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{stdout.String(), stderr.String(), status}
}

// runInto runs a command line with --format json, and reads the answer into result.
func runInto(t *testing.T, result proto.Message, arguments ...string) {
	t.Helper()
	got := run(t, append(arguments, "--format", "json")...)
	if err := protojson.Unmarshal([]byte(got.stdout), result); err != nil || got.status != 0 {
		t.Fatalf("%q gave %+v: %v", arguments, got, err)
	}
}

func scratchFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const closedSIR = `model:
  custom:
    compartments: [S, I, R]
    parameters: {beta: 0.5, gamma: 0.25, u: 0}
    flows:
      - {source: S, target: I, rate: (1 - u) * beta * S * I / 1000, name: cases, infection: true}
      - {source: I, target: R, rate: gamma * I}
  initial_state: {S: 990, I: 10}
`

func TestEveryWayOfGivingAModel(t *testing.T) {
	file := scratchFile(t, "sir.yaml", closedSIR)
	for _, c := range []struct {
		arguments []string
		r0        float64
	}{
		{[]string{file}, 2},
		{[]string{"-"}, 2},
		{[]string{"--model", file, "--set", "beta=1"}, 4},
		{[]string{file, "--backend", "interpreter", "--workers", "1"}, 2},
		{[]string{file, "--model", "logistic_seir"}, 0.4 * 0.6 / (0.8 * 0.22 * 0.22)},
	} {
		got := runWith(t.Context(), closedSIR, append([]string{"r0", "--format", "json"}, c.arguments...)...)
		var answer map[string]any
		if err := json.Unmarshal([]byte(got.stdout), &answer); err != nil {
			t.Fatalf("%q gave %+v", c.arguments, got)
		}
		if math.Abs(answer["r0"].(float64)-c.r0) > 1e-6 || answer["period"] != 0.0 {
			t.Errorf("%q gave %s; want R0 %g, and the period's zero written out", c.arguments, got.stdout, c.r0)
		}
	}
}

func TestRefusalsNameTheCauseAndPrintNothingElse(t *testing.T) {
	file := scratchFile(t, "sir.yaml", closedSIR)
	misspelt := scratchFile(t, "misspelt.yaml", strings.Replace(closedSIR, "gamma * I", "gama * I", 1))
	for want, arguments := range map[string][]string{
		"misspelt.yaml:7: model.custom.flows[1].rate": {"r0", misspelt},
		"--set: model.seasonal_seir.vaccine_coverage": {"r0", "-m", "seasonal_seir", "--set", "vaccine_coverage=82"},
		"did you mean seasonal_seir?":                 {"models", "seasonal"},
		"did you mean simulate":                       {"simulat"},
		"request for `rubeola simulate`":              {"r0", "../../examples/seasonal-simulate.yaml"},
		"absent.yaml":                                 {"r0", "absent.yaml"},
		"give a request file":                         {"fit"},
		"takes one argument":                          {"r0", file, file},
		"unknown flag: --fromat":                      {"r0", file, "--fromat", "csv"},
		"table, csv or json":                          {"r0", file, "--format", "xml"},
		"summary, elasticities":                       {"r0", file, "--table", "plan"},
		"machine or interpreter":                      {"r0", file, "--backend", "gpu"},
		"need --server":                               {"r0", file, "--tls"},
		"has its own settings":                        {"r0", file, "--server", "127.0.0.1:0", "--workers", "2"},
		"is the request itself":                       {"fit", file, "--save-model", file},
		"cannot write":                                {"fit", file, "--save-model", filepath.Join(file+".d", "model.yaml")},
	} {
		if got := run(t, arguments...); got.status != exitBadRequest || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%q gave %+v; want status 2 and %q", arguments, got, want)
		}
	}
}

func TestARemoteServerGivesTheSameAnswerForItsToken(t *testing.T) {
	remote, err := server.New(server.Config{Tokens: []string{"a-token-for-this-test"}})
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = remote.Serve(t.Context(), listener, nil) }()
	defer remote.Close()

	arguments := []string{"simulate", "-m", "seasonal_seir", "--set", "times={stop: 12, step: 1}", "-f", "csv"}
	local := run(t, arguments...)
	t.Setenv("RUBEOLA_SERVER", listener.Addr().String())
	if got := run(t, arguments...); got.status != exitFailure || !strings.Contains(got.stderr, "RUBEOLA_TOKEN") {
		t.Errorf("without a token: %+v", got)
	}
	got := run(t, append(arguments, "--token-file", scratchFile(t, "token", "a-token-for-this-test\r\n"))...)
	if got != local || strings.Count(got.stdout, "\n") != 14 {
		t.Errorf("the server gave %+v; this process gave %+v", got, local)
	}
}

func TestASavedFitIsTheFittedModel(t *testing.T) {
	request := scratchFile(t, "fit.yaml", closedSIR+`
observations: [{output: cases, times: [2, 4, 6, 8], values: [20, 55, 130, 210]}]
estimate: [{name: beta, lower: 0.1, upper: 2}]`)
	for _, name := range []string{"model.yaml", "model.json"} {
		saved := filepath.Join(t.TempDir(), name)
		fit, r0 := &pb.FitResult{}, &pb.ComputeR0Response{}
		runInto(t, fit, "fit", request, "--save-model", saved)
		runInto(t, r0, "r0", "--model", saved)
		if want := fit.Estimates[0].Value / 0.25; math.Abs(r0.R0-want) > 1e-9 || want < 2.5 {
			t.Errorf("%s has R0 %v; the estimate gives %v", name, r0.R0, want)
		}
	}
}

func TestASavedPlanReproducesItsBurden(t *testing.T) {
	request := scratchFile(t, "control.yaml", closedSIR+`
times: {stop: 30, step: 10}
burden: [{output: cases}]
controls: [{parameter: u, upper: 0.5, weight: 200}]`)
	saved := filepath.Join(t.TempDir(), "plan.yaml")
	plan, replay := &pb.ControlResult{}, &pb.SimulateResponse{}
	runInto(t, plan, "control", request, "--save-model", saved)
	runInto(t, replay, "simulate", "-m", saved, "--set", "times={stop: 30, step: 30}", "--set", "outputs=[cases]")
	if cases := replay.Series[0].Values[1]; math.Abs(cases/plan.BurdenCost-1) > 1e-4 || plan.GetCasesAverted() < 100 {
		t.Errorf("the saved plan gives %v cases; the search reported %v, and %v averted", cases, plan.BurdenCost, plan.GetCasesAverted())
	}
}

// cancelOnWrite stands for a user who presses Ctrl-C on seeing the first rows.
type cancelOnWrite context.CancelFunc

func (cancel cancelOnWrite) Write(p []byte) (int, error) {
	cancel()
	return len(p), nil
}

func TestRowsArePrintedAsTheyComeAndCancellingStopsThem(t *testing.T) {
	for _, format := range []string{"table", "csv"} {
		ctx, cancel := context.WithCancel(t.Context())
		var stderr strings.Builder
		arguments := []string{"simulate", "-m", "seasonal_seir", "--set", "times={stop: 50, step: 1e-6}", "-f", format}
		if status := Run(ctx, arguments, nil, cancelOnWrite(cancel), &stderr); status != exitInterrupted {
			t.Errorf("%s: status %d: %s", format, status, &stderr)
		}
	}
}
