package sweep

import (
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/internal/harness"
)

func timeSweep(b *testing.B, workers int, request Request) float64 {
	began := time.Now()
	if s, err := Run(b.Context(), engine.Env{Workers: workers}, request, func(Chunk) error { return nil }, nil); err != nil || s.Failed > 0 {
		b.Fatal(s, err)
	}
	return time.Since(began).Seconds()
}

// compareCores times a sweep on one core and on all, in turn.
func compareCores(b *testing.B, request Request) {
	var one, all float64
	for b.Loop() {
		one, all = one+timeSweep(b, 1, request), all+timeSweep(b, runtime.GOMAXPROCS(0), request)
	}
	b.ReportMetric(one/float64(b.N*request.Samples)*1e6, "µs/sample/core")
	b.ReportMetric(one/all, "×one-core")
}

// BenchmarkMeasures sweeps waning_immunity over 156 months at the default tolerance.
func BenchmarkMeasures(b *testing.B) {
	monthly := waning(10_000, Measure{Kind: Value, Output: "cases"})
	monthly.Times.Step = 1
	b.Run("total", func(b *testing.B) { compareCores(b, waning(10_000, Measure{Kind: Total, Output: "cases"})) })
	b.Run("peak", func(b *testing.B) { compareCores(b, waning(10_000, Measure{Kind: Peak, Output: "I"})) })
	b.Run("monthly", func(b *testing.B) { compareCores(b, monthly) })
	b.Run("r0", func(b *testing.B) { compareCores(b, waning(1000, Measure{Kind: R0})) })
	b.Run("endemic", func(b *testing.B) { compareCores(b, waning(1000, Measure{Kind: Endemic, Output: "I"})) })
}

// BenchmarkMillion takes three scalar measures of a million year-long runs, with their PRCC. Run it alone: the memory
// that it reports is the most that the process has held.
func BenchmarkMillion(b *testing.B) {
	request := waning(1_000_000, Measure{Kind: Total, Output: "cases"}, Measure{Kind: Peak, Output: "I"}, Measure{Kind: PeakTime, Output: "I"})
	request.PRCC = true
	request.Times.Stop = 12
	compareCores(b, request)
	if peak, err := harness.PeakMegabytes(os.Getpid()); err == nil { // on Linux alone
		b.ReportMetric(peak, "peak-MB")
	}
}
