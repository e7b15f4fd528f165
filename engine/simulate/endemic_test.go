package simulate_test

import (
	"math"
	"testing"

	"github.com/rubeola-project/rubeola/engine"
	tm "github.com/rubeola-project/rubeola/engine/internal/testmodel"
	"github.com/rubeola-project/rubeola/engine/model"
)

func TestEndemicStartWithAFixedLatentPeriod(t *testing.T) {
	for _, beta := range []float64{0.00103, 0.003, 0.02} {
		m := tm.New(tm.Values{"beta": beta}, tm.Values{"S": 1000}, "-> S: 10", "S => E: beta * S * I",
			"E -> I: exp(-0.02) * delay(beta * S * I, 2)", "I -> : I", "S -> : 0.01 * S", "E -> : 0.01 * E")
		m.StartEndemic = true
		columns, _ := run(t, engine.Env{}, m, until(5), "S")
		tm.Near(t, "S", columns["S"][0], math.Exp(0.02)/beta, 1e-7)
	}
}

func TestEndemicStartJustAboveTheThreshold(t *testing.T) {
	waning := tm.New(nil, tm.Values{"S": 49000},
		"S => E: 1.0016 * 1.47 * S * I / (S + E + I + R)", "E -> I: 0.0613 * E", "I -> R: 1.47 * I", "R -> S: 0.0329 * R")
	latent := tm.New(tm.Values{"beta": 1.0245 * 0.054 / 7.4e5, "mu": 1.44e-5}, tm.Values{"S": 7.4e5}, "-> S: 7.4e5 * mu", "S => E: beta * S * I",
		"E -> I: exp(-0.0226 * mu) * delay(beta * S * I, 0.0226)", "I -> : 0.054 * I", "S -> : mu * S", "E -> : mu * E")
	for want, m := range map[float64]*model.Model{49000 / 1.0016: waning, 7.4e5 / 1.0245: latent} {
		m.StartEndemic = true
		columns, _ := run(t, engine.Env{}, m, until(1), "S")
		tm.Near(t, "S", columns["S"][0], want, 1e-6)
	}
}
