//go:build unix

package blackbox

import (
	"context"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
)

func r0(model string) harness.Call { return harness.NewCall("ComputeR0", `{"model": %s}`, model) }

func network(degrees int) harness.Call {
	return harness.NewCall("Simulate", `{"model": {"contact_network": {"max_degree": %d}}, "times": {"stop": 1, "step": 1}}`, degrees)
}

func ensemble(replicates, rows int) harness.Call {
	return harness.NewCall("Simulate", `{"model": {"contact_network": {"max_degree": 3}}, "outputs": ["I"],
		"times": {"stop": %d, "step": 1}, "stochastic": {"replicates": %d}}`, rows-1, replicates)
}

func padded(terms int) harness.Call { return r0(harness.SIR("1"+strings.Repeat(" + 0", terms), 0)) }

func nested(depth int) harness.Call {
	return r0(harness.SIR(strings.Repeat("abs(", depth)+"1"+strings.Repeat(")", depth), 0))
}

func TestEachLimitAdmitsWorkWithinItAndRefusesMore(t *testing.T) {
	run := func(months float64) harness.Call {
		return harness.NewCall("Simulate", `{"model": {"waning_immunity": {}}, "times": {"points": [%g]}}`, months)
	}
	for _, c := range []struct {
		name, flag, limit string
		within, beyond    harness.Call
		code              codes.Code
	}{
		{"message", "--max-message-bytes", "2000", padded(1), padded(600), codes.ResourceExhausted},
		{"states", "--max-states", "70", network(10), network(11), codes.InvalidArgument},
		{"operations", "--max-operations", "50000", network(2), network(2000), codes.InvalidArgument},
		{"expression length", "--max-expression-length", "90", padded(10), padded(30), codes.InvalidArgument},
		{"expression depth", "--max-expression-depth", "20", nested(10), nested(30), codes.InvalidArgument},
		{"steps", "--max-steps", "200", run(1), run(1200), codes.FailedPrecondition},
		{"rows", "--max-rows", "129", harness.Rows(129), harness.Rows(130), codes.InvalidArgument},
		{"ensemble rows", "--max-rows", "100", ensemble(10, 10), ensemble(11, 10), codes.InvalidArgument},
		{"values", "--max-values", "900", harness.Sweep(8, 0), harness.Sweep(1024, 0), codes.InvalidArgument},
		{"samples", "--max-samples", "16", harness.Sweep(16, 0), harness.Sweep(17, 0), codes.InvalidArgument},
		{"replicates", "--max-samples", "16", ensemble(16, 2), ensemble(17, 2), codes.InvalidArgument},
		{"fit starts", "--max-starts", "3", harness.Fit(3, 0), harness.Fit(4, 0), codes.InvalidArgument},
		{"control starts", "--max-starts", "3", harness.Control(3, 1e5), harness.Control(4, 1e5), codes.InvalidArgument},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := serve(t, c.flag, c.limit)
			for name, open := range s.ports() {
				expect(t, name, open(patient(t), c.beyond).Discard(), c.code, c.limit)
				s.answer(open, c.within)
			}
		})
	}
}

func TestAbsurdWorkIsRefusedBeforeItIsAllocated(t *testing.T) {
	s := serve(t)
	const most = 4_000_000_000
	grid := `"design": "DESIGN_GRID", "measures": [{"kind": "MEASURE_KIND_R0"}], "factors": [
		{"name": "births", "upper": 1, "points": 4000000000}, {"name": "death_rate", "upper": 1, "points": 4000000000}]`
	for name, call := range map[string]harness.Call{
		"states":         network(most),
		"rows":           harness.Rows(1e15),
		"replicates":     ensemble(most, 2),
		"samples":        harness.Sweep(most, 0),
		"fit starts":     harness.Fit(most, 0),
		"control starts": harness.Control(most, 1),
		"length":         padded(100_000),
		"depth":          nested(1900),
		"grid":           harness.NewCall("Sweep", `{"model": {"seasonal_seir": {}}, %s}`, grid),
		"scan":           harness.NewCall("FindThresholds", `{"model": {"seasonal_seir": {}}, "parameters": ["births"], "upper": 1, "points": %d}`, most),
		"control rows": harness.NewCall("OptimizeControl", `{"model": {"waning_immunity": {}}, "times": {"stop": 9e7, "step": 1},
			"burden": [{"output": "I"}], "controls": [{"parameter": "contact_reduction", "upper": 0.2, "weight": 1}]}`),
	} {
		const allocated = "go_memstats_alloc_bytes_total"
		before := must(s.Metrics())[allocated]
		expect(t, name, s.grpc(patient(t), call).Discard(), codes.InvalidArgument, "")
		if bytes := must(s.Metrics())[allocated] - before; bytes > 20e6 {
			t.Errorf("%s: the refusal allocated %.0f MB", name, bytes/1e6)
		}
	}
}

func TestCacheOfModelsStaysWithinItsLimit(t *testing.T) {
	// The next collection is set at twice the live heap, so that gauge follows what is retained.
	t.Setenv("GOGC", "100")
	retained := func(limit string) float64 {
		s := serve(t, "--cache-bytes", limit)
		first := s.answer(s.grpc, network(100))
		for degrees := 101; degrees < 140; degrees++ {
			s.answer(s.grpc, network(degrees))
		}
		if !proto.Equal(s.answer(s.grpc, network(100)), first) {
			t.Errorf("with a cache of %s, an answer changed", limit)
		}
		return must(s.Metrics())["go_memstats_next_gc_bytes"] / 2
	}
	if small, large := retained("1MiB"), retained("1GiB"); small > large/2 {
		t.Errorf("the heap holds %.0f MB with a small cache and %.0f MB with a large one", small/1e6, large/1e6)
	}
}

func TestStreamLimitCountsBothPorts(t *testing.T) {
	s := serve(t, "--max-streams", "2")
	defer s.watchGoroutines()()
	ctx, cancel := context.WithCancel(patient(t))
	defer cancel()
	s.grpc(ctx, flood)
	s.http(ctx, flood)
	s.await("rubeola_open_calls", 2)
	for name, open := range s.ports() {
		if err := open(ctx, smallCall).Discard(); !harness.Overloaded(err) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	cancel()
	s.await("rubeola_open_calls", 0)
	s.answer(s.grpc, smallCall)
}

func TestCallTimeout(t *testing.T) {
	s := serve(t, append(harness.EndlessFlags, "--call-timeout", "200ms")...)
	for name, open := range s.ports() {
		expect(t, name, open(patient(t), harness.Endless()["explicit solver"]).Discard(), codes.DeadlineExceeded, "--call-timeout")
	}
}
