package chance

import (
	"context"
	"testing"
	"time"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	"github.com/rubeola-project/rubeola/engine/internal/fault"
	"github.com/rubeola-project/rubeola/engine/internal/steady"
	"github.com/rubeola-project/rubeola/engine/internal/system"
	"github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

// BenchmarkLanes runs the same replicates on one core, with and without lanes in turn, and reports the ratio.
func BenchmarkLanes(b *testing.B) {
	network, err := catalog.ContactNetwork(catalog.Degrees{})
	if err != nil {
		b.Fatal(err)
	}
	ages, err := catalog.AgeStructured(catalog.Ages{})
	if err != nil {
		b.Fatal(err)
	}
	town := testmodel.New(nil, testmodel.Values{"S": 2000, "E": 30, "I": 20},
		"-> S: 60", "S ->: 0.002 * S", "S => E: 1.5e-3 * (1 + 0.3 * sin(pi * t / 6)) * S * I", "E -> I: 2 * E", "I ->: 3 * I")
	for _, c := range []struct {
		name       string
		model      *model.Model
		method     engine.StochasticMethod
		stop       float64
		replicates int
	}{
		{"exact/sir", testmodel.Outbreak(1000, 5, 2), engine.Exact, 50, 512},
		{"exact/seasonal_town", town, engine.Exact, 24, 256},
		{"exact/contact_network", network, engine.Exact, 24, 64},
		{"default/seasonal_seir", catalog.SeasonalSEIR(), engine.ExactOrLeaping, 48, 32},
		{"default/waning_immunity", catalog.WaningImmunity(), engine.ExactOrLeaping, 48, 16},
		{"default/age_structured", ages, engine.ExactOrLeaping, 12, 8},
	} {
		b.Run(c.name, func(b *testing.B) {
			m := system.New(engine.Env{}, c.model, system.Needs{}, &fault.List{})
			initial, err := steady.Start(b.Context(), m, 0)
			if err != nil {
				b.Fatal(err)
			}
			problem := Problem{Model: m, Initial: initial, Stop: c.stop, Method: c.method, MaxSteps: m.Env.Limits.Steps}
			timeRuns(b, problem, 1, true)
			timeRuns(b, problem, 1, false)
			var scalar, lanes, steps float64
			for b.Loop() {
				one, n := timeRuns(b, problem, c.replicates, false)
				many, _ := timeRuns(b, problem, c.replicates, true)
				scalar, lanes, steps = scalar+one, lanes+many, steps+n
			}
			b.ReportMetric(lanes/float64(b.N*c.replicates)*1e6, "µs/replicate")
			b.ReportMetric(lanes/steps*1e9, "ns/step")
			b.ReportMetric(scalar/lanes, "×scalar")
		})
	}
}

func timeRuns(b *testing.B, problem Problem, replicates int, lanes bool) (seconds, steps float64) {
	p, err := Compile(problem.Model, Watch{}, lanes)
	if err != nil {
		b.Fatal(err)
	}
	began := time.Now()
	if err := p.Each(b.Context(), 1, replicates, func(ctx context.Context, r *Runner) func(int) error {
		return func(i int) error {
			problem.Replicate = uint64(i)
			if err := r.Start(ctx, problem); err != nil {
				return err
			}
			err := r.Finish()
			steps += float64(r.Steps)
			return err
		}
	}); err != nil {
		b.Fatal(err)
	}
	return time.Since(began).Seconds(), steps
}
