package simulate_test

import (
	"fmt"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/catalog"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
	"github.com/rubeola-project/rubeola/engine/simulate"
)

func benchmark(b *testing.B, m *model.Model, months float64) {
	request := simulate.Request{Model: m, Times: engine.Times{Stop: months, Step: 1}, Outputs: []string{"I", "cases"}}
	b.ReportAllocs()
	var summary *simulate.Summary
	for b.Loop() {
		summary = tm.Must(simulate.Run(b.Context(), engine.Env{}, request, func(simulate.Chunk) error { return nil }))
	}
	b.ReportMetric(float64(summary.Steps), "steps")
}

func BenchmarkNetwork(b *testing.B) {
	for _, degrees := range []int{21, 210, 2100} {
		b.Run(fmt.Sprint(degrees), func(b *testing.B) {
			benchmark(b, tm.Must(catalog.ContactNetwork(catalog.Degrees{Max: degrees})), 12)
		})
	}
}

// BenchmarkAges runs 85 bands, with a full contact matrix between them, for 50 years from the endemic state.
func BenchmarkAges(b *testing.B) {
	ages := catalog.Ages{Doses: []catalog.Dose{{Age: 9, Coverage: 0.8}}}
	for band := range 85 {
		ages.Bands = append(ages.Bands, float64(min(band, 24)+12*max(band-24, 0)))
		row := make([]float64, 85)
		for other := range row {
			row[other] = 0.15 / float64(1+max(band-other, other-band))
		}
		ages.Contacts = append(ages.Contacts, row)
	}
	m := tm.Must(catalog.AgeStructured(ages))
	m.StartEndemic = true
	benchmark(b, m, 600)
}
