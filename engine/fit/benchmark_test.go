package fit

import (
	"runtime"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
)

// BenchmarkUnitedStates reports all the memory that the process has taken from the system, so run it alone.
func BenchmarkUnitedStates(b *testing.B) {
	b.ReportAllocs()
	var r *Result
	for b.Loop() {
		r = run(b, unitedStates())
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
	b.ReportMetric(float64(r.StartsAtBest), "starts-at-best")
	b.ReportMetric(r.SumOfSquares, "sum-of-squares")
}

// BenchmarkMonthly fits five unknowns of the waning model to four years of simulated months, from 32 starts.
func BenchmarkMonthly(b *testing.B) {
	truth := with(catalog.WaningImmunity(), map[string]float64{
		"transmission_rate": 1.365e-9, "seasonal_offset": 2.13, "seasonal_phase": 1.22, "vaccination_rate": 0.0038, "initial.E": 320,
	})
	request := Request{
		Model: catalog.WaningImmunity(), Observations: []Observations{observe(truth, "cases", every(1, 48), Normal, 200, 1)},
		Estimate: []Unknown{
			between("transmission_rate", 2e-10, 5e-9), between("seasonal_offset", 1, 8), between("seasonal_phase", -3.15, 3.15),
			between("vaccination_rate", 0, 0.02), between("initial.E", 10, 20000),
		},
	}
	for _, c := range []struct {
		name string
		env  engine.Env
	}{{"one core", engine.Env{Workers: 1}}, {"all cores", engine.Env{}}, {"interpreter", engine.Env{Interpret: true}}} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(Run(b.Context(), c.env, request, nil))
			}
		})
	}
}
