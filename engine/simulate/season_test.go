package simulate_test

import (
	"math"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
)

// Between the seasons nothing moves, so only the bound on the step keeps the solver from passing over them.
func TestANarrowSeasonIsNotMissed(t *testing.T) {
	m := tm.New(nil, tm.Values{"x": 0}, "-> x: sin(pi * t / 365)^2000")
	m.Period = 365
	whole, _ := math.Lgamma(2001)
	half, _ := math.Lgamma(1001)
	columns, _ := run(t, engine.Env{}, m, until(3650), "x")
	tm.Near(t, "x", columns["x"][0], 3650*math.Exp(whole-2*half-2000*math.Ln2), 2e-7)
}
